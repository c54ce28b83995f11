"""Small changes to a forest. Each returns a changed copy, or `None` if it cannot be made or is plainly too costly."""

import random
from collections.abc import Sequence

from placement.masks import bits
from placement.mesh.forest import Forest
from placement.mesh.graph import NOBODY


class Moves:
    """`weights` is what it costs to leave each user unserved. `allowance` is the most that a move may cost."""

    def __init__(self, forest: Forest, rng: random.Random, weights: list[float]):
        self._random, self._weights, self._tables = rng.random, weights, forest.tables
        self._twice_of, self._twice = -1, 0

    def pick(self, choices: Sequence[int]) -> int:
        return choices[int(self._random() * len(choices))]

    def weight_of(self, users: int) -> float:
        weights, total = self._weights, 0.0
        while users:
            user = users.bit_length() - 1
            total += weights[user]
            users ^= 1 << user
        return total

    def _covered_twice(self, forest: Forest) -> int:
        if forest.open != self._twice_of:
            once = twice = 0
            for node in forest.slot:
                twice |= once & self._tables.covers[node]
                once |= self._tables.covers[node]
            self._twice_of, self._twice = forest.open, twice
        return self._twice

    def shift(self, forest: Forest, slot: int, allowance: float) -> Forest | None:
        """Move a router nearby, or to another place that reaches one of its users."""
        tables, members, draw = self._tables, forest.members[slot], self._random()
        needy = members & ~self._covered_twice(forest)
        if needy and draw < 0.6:
            choices = tables.places[needy.bit_length() - 1 if draw < 0.3 else (needy & -needy).bit_length() - 1]
            node = choices[int(self._random() * len(choices))]
        else:
            choices = tables.neighbours[forest.node[slot]]
            node = choices[int(self._random() ** 2 * len(choices))]
        covers = tables.covers[node]
        if node in forest.slot:
            return None
        if (lost := needy & ~covers) and self.weight_of(lost) - self.weight_of(forest.unserved & covers) > allowance:
            return None
        return self._shifted(forest, slot, node)

    def reach(self, forest: Forest, user: int, allowance: float) -> Forest | None:
        """Move a router that stands near an unserved user so as to reach it."""
        tables = self._tables
        node = self.pick(tables.places[user])
        if node in forest.slot:
            return self.move_user(forest, user)
        covers, twice = tables.covers[node], self._covered_twice(forest)
        allowance += self.weight_of(forest.unserved & covers)
        best, least = NOBODY, allowance
        for other in bits(tables.neighbour_masks[node] & forest.open):
            if (slot := forest.slot[other]) >= tables.gateways:
                lost = self.weight_of(forest.members[slot] & ~twice & ~covers) + 0.1 * self._random()
                if lost < least:
                    best, least = slot, lost
        return None if best == NOBODY else self._shifted(forest, best, node)

    def _shifted(self, forest: Forest, slot: int, node: int) -> Forest | None:
        tables, trial = self._tables, forest.copy()
        links, lost = tables.links[node], forest.members[slot] & ~tables.covers[node]
        others = forest.open ^ (1 << forest.node[slot])
        for user in bits(lost):
            self._attach(trial, user, others)
        trial.shift(slot, node)
        stranded = [child for child in trial.children[slot] if trial.node[child] not in links]
        if trial.node[trial.parent[slot]] not in links or self._random() < 0.15:
            stranded.append(slot)
        for each in stranded:
            if not self._hang(
                trial, each, trial.open, must=trial.node[trial.parent[each]] not in tables.links[trial.node[each]]
            ):
                return None
        for user in bits(trial.unserved & tables.covers[node]):
            trial.attach(user, slot)
        return trial

    def rehang(self, forest: Forest, slot: int) -> Forest | None:
        """Give a router another parent. Where that is its own child, the two change places in the tree."""
        choices = self._tables.neighbour_masks[forest.node[slot]] & forest.open ^ (
            1 << forest.node[forest.parent[slot]]
        )
        if not choices:
            return None
        parent, trial = forest.slot[self.pick(list(bits(choices)))], forest.copy()
        if forest.is_below(parent, slot):
            outside = forest.open ^ (1 << forest.node[slot])
            if not self._hang(trial, parent, outside, not_below=slot):
                return None
        trial.hang(slot, parent)
        return trial

    def move_user(self, forest: Forest, user: int) -> Forest | None:
        choices, owner = self._tables.place_masks[user] & forest.open, forest.owner[user]
        if not (choices := choices if owner == NOBODY else choices ^ (1 << forest.node[owner])):
            return None
        trial = forest.copy()
        self._attach(trial, user, choices)
        return trial

    def drop(self, forest: Forest, slot: int, allowance: float) -> Forest | None:
        lost = forest.members[slot] & ~self._covered_twice(forest)
        if self.weight_of(lost) - self._tables.price[forest.node[slot]] > allowance:
            return None
        trial, others = forest.copy(), forest.open ^ (1 << forest.node[slot])
        for child in forest.children[slot]:
            if not self._hang(trial, child, others, not_below=slot):
                return None
        for user in bits(forest.members[slot]):
            self._attach(trial, user, others)
        trial.remove(slot)
        return trial

    def add_for(self, forest: Forest, user: int, allowance: float) -> Forest | None:
        """Open a router that reaches this user, with a chain of others if it has no router in range."""
        tables = self._tables
        if (node := self.pick(tables.places[user])) in forest.slot:
            return None
        if tables.price[node] - self.weight_of(forest.unserved & tables.covers[node]) > allowance:
            return None
        trial = forest.copy()
        slot = self.connect(trial, node)
        for each in bits((trial.unserved | 1 << user) & tables.covers[node]):
            trial.attach(each, slot)
        return trial

    def split(self, forest: Forest, slot: int) -> Forest | None:
        """Open a router above this one: on its link, or on the way to another parent."""
        tables, choices = self._tables, self._tables.neighbours[forest.node[slot]]
        if (node := choices[int(self._random() ** 1.5 * len(choices))]) in forest.slot:
            return None
        trial, parent = forest.copy(), forest.parent[slot]
        if forest.node[parent] not in tables.links[node] or self._random() < 0.4:
            parent = self._parent_for(forest, node, forest.open, slot)
        if parent == NOBODY:
            return None
        trial.hang(slot, added := trial.add(node, parent))
        for sibling in forest.children[forest.parent[slot]]:
            if (
                sibling != slot
                and forest.node[sibling] in tables.links[node]
                and self._random() < 0.3
                and not trial.is_below(added, sibling)
            ):
                trial.hang(sibling, added)
        for user in bits(trial.unserved & tables.covers[node]):
            trial.attach(user, added)
        return trial

    def connect(self, forest: Forest, node: int) -> int:
        """Open a router in place, under one in range or else under a chain towards a gateway."""
        chain, hops = [node], self._tables.graph.hops
        while (parent := self._parent_for(forest, chain[-1], forest.open, NOBODY)) == NOBODY:
            chain.append(
                self.pick([each for each in self._tables.neighbours[chain[-1]] if hops[each] < hops[chain[-1]]])
            )
        for each in reversed(chain):
            parent = forest.add(each, parent)
        return parent

    def _attach(self, forest: Forest, user: int, among: int) -> None:
        if choices := self._tables.place_masks[user] & among:
            node = choices.bit_length() - 1 if not choices & (choices - 1) else self.pick(list(bits(choices)))
            forest.attach(user, forest.slot[node])
        else:
            forest.attach(user, NOBODY)

    def _hang(self, forest: Forest, slot: int, among: int, not_below: int = NOBODY, must: bool = True) -> bool:
        parent = self._parent_for(forest, forest.node[slot], among, slot if not_below == NOBODY else not_below)
        if parent != NOBODY and parent != forest.parent[slot]:
            forest.hang(slot, parent)
        return parent != NOBODY or not must

    def _parent_for(self, forest: Forest, node: int, among: int, not_below: int) -> int:
        """A router in range, more likely a shallow one."""
        best, least = NOBODY, float("inf")
        for other in bits(self._tables.neighbour_masks[node] & among):
            slot = forest.slot[other]
            if (rank := forest.depth[slot] + 2.5 * self._random()) < least and not forest.is_below(slot, not_below):
                best, least = slot, rank
        return best
