"""In words: what limits a plan, and why none was found."""

from dataclasses import replace

import numpy as np

from basics.points import MOST_NAMED_USERS, Points, listed
from phy.causes import weak_link_cause
from phy.radio import Radio
from placement.layout import Layout, Spectrum
from placement.mesh.evaluation import bottleneck
from placement.mesh.field.loads import Hops
from placement.mesh.field.rules import FieldRules
from placement.mesh.field.standing import Standing
from placement.mesh.field.tuning import in_rotation
from placement.mesh.loads import Loads
from placement.site import Site

OUT_OF_TIME = "No plan was found in time, though one may exist. Raise placement.time_limit_s."


def spectrum_in_words(spectrum: Spectrum) -> str:
    def counted(channels: tuple[int, ...], kind: str) -> str:
        return f"{len(channels) or 'unlimited'} {kind}channel{'' if len(channels) == 1 else 's'}"

    if spectrum.backbone and spectrum.backbone == spectrum.access:
        return f"{counted(spectrum.backbone, '')} for backbone and access"
    return f"{counted(spectrum.backbone, 'backbone ')} and {counted(spectrum.access, 'access ')}"


def dead_link_warnings(rules: FieldRules, site: Site, radio: Radio, nodes: Points) -> list[str]:
    """On the standing links between these gateways and routers that carry no rate."""
    links = np.array(Standing.of(site, nodes).listed, dtype=int).reshape(-1, 2)
    dead = links[rules.rate_bps(radio, nodes[links[:, 0]], nodes[links[:, 1]]) == 0] if len(links) else links
    if not len(dead):
        return []
    names = [f"{nodes.ids[one]} to {nodes.ids[other]}" for one, other in dead]
    cause = weak_link_cause(radio, nodes[dead[:1, 0]], nodes[dead[:1, 1]])
    return [
        f"By the link budget, {len(dead):,} of the {len(links):,} links of site.links carry no rate, so no route uses "
        f"them: {listed(names, MOST_NAMED_USERS)}. On the first, {cause}. If they do work, check their ends' heights "
        "and devices, or give radio.measured_loss. To have one planned anew, take it out of site.links."
    ]


def retuning_warnings(rules: FieldRules, site: Site) -> list[str]:
    """On the standing links whose channels the plan may not use."""
    spectrum = rules.spectrum
    names = [
        f"{link.one} to {link.other} on {link.channel}"
        for link in site.links
        if (offered := spectrum.access if link.to_user else spectrum.backbone) and link.channel not in (*offered, None)
    ]
    if not names:
        return []
    return [
        "These links of site.links are on channels that placement.channels or access_channels lacks, so they get "
        f"others: {listed(names)}."
    ]


def why_not_found(rules: FieldRules, radio: Radio, attempt: Layout, ran_out_of_time: bool) -> str:
    """Where the best attempt falls short, the cause, and what to change."""
    assert attempt.channels is not None
    hops = Hops.of(rules, radio, attempt)
    loads = hops.loads(attempt.channels)
    ids = attempt.nodes.ids
    shortcomings = []
    if len(attempt.unrouted):
        shortcomings.append(f"leaves out {listed(ids[attempt.unrouted])}")
    fullest = bottleneck(attempt, loads)
    if fullest and loads.highest > rules.limit:
        percent = int(100 * rules.limit / loads.highest)
        shortcomings.append(f"overloads {fullest['name']}, and would fit at {percent}% of each demand")

    opening = OUT_OF_TIME if ran_out_of_time else "No plan was found, though one may exist."
    if not shortcomings:
        return f"{opening} The best attempt could not keep to the links that stand, and to one mast at each place."
    best = f"The best attempt {' and '.join(shortcomings)}."
    cause = _cause_of_overload(rules, attempt, hops)
    if ran_out_of_time:  # an unfinished attempt is overloaded on any site, so its cause is only a guess
        return f"{opening} {best} If more time does not help, suspect {cause}."
    return f"{opening} The cause is {cause}. {best}"


def _cause_of_overload(rules: FieldRules, attempt: Layout, hops: Hops) -> str:
    """Judged by what the attempt would carry if no link or cell had to share a channel."""
    apart = replace(hops, depth=np.arange(len(hops)) + 1)
    alone = apart.loads(in_rotation(apart, Spectrum((), (), rules.radios)))
    if alone.highest <= rules.limit and (rules.spectrum.backbone or rules.spectrum.access):
        return (
            f"the channels: with {spectrum_in_words(rules.spectrum)}, neighbours must share them. Raise "
            "placement.channels, access_channels or radios, use narrower beams, or lower the demands"
        )
    if _is_fullest_at(attempt.nodes.role == "gateway", alone):
        return (
            "the gateway: its own links are too slow for what they must carry. Add a gateway or "
            "candidates near it, or lower the demands"
        )
    return (
        "reach: the links that span this site are too slow, even on channels of their own. Add "
        "candidates or taller masts, raise the antennas' gain, or lower the demands"
    )


def _is_fullest_at(is_chosen: np.ndarray, loads: Loads) -> bool:
    """Whether the fullest link or cell hangs from one of the chosen nodes."""
    upper = np.append(loads.links.parent, loads.cells.router)
    utilisation = np.append(loads.links.utilisation, loads.cells.utilisation)
    return bool(len(upper) and is_chosen[upper[utilisation.argmax()]])
