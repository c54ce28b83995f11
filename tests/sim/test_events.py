"""These events lean on SimPy's private names. Each must behave as the public event that it stands in for."""

from simpy import Environment

from sim.events import Call, Signal, Timer


def test_timers_and_calls_keep_their_place_among_simpys_own_timeouts():
    env, log = Environment(), []

    def with_timer():
        timer = Timer(env)
        for when_ns in (5, 20):
            yield timer.until(when_ns)
            log.append((env.now, "timer"))

    def with_timeouts():
        for delay_ns in (5, 10):
            yield env.timeout(delay_ns)
            log.append((env.now, "timeout"))

    Call(env, 5, lambda call: log.append((env.now, call.argument)), "call")
    env.process(with_timeouts())
    env.process(with_timer())
    env.run()
    assert log == [(5, "call"), (5, "timeout"), (5, "timer"), (15, "timeout"), (20, "timer")]


def test_a_signal_runs_its_process_on_the_spot_every_time():
    env, log = Environment(), []
    signal = Signal(env)

    def waiter():
        while True:
            log.append((yield signal))

    def giver():
        for value in "ab":
            yield env.timeout(1)
            signal.give(value)
            log.append("given")

    env.process(waiter())
    env.process(giver())
    env.run()
    assert log == ["a", "given", "b", "given"]


def test_a_timer_moves_the_clock_on_only_past_no_other_event():
    env, log = Environment(), []

    def with_timer():
        timer = Timer(env)
        yield timer.until(1)
        for when_ns in (3, 5, 9, 30):
            yield timer.then_until(when_ns)
            log.append(env.now)

    Call(env, 5, lambda call: log.append(f"call at {env.now}"), None)
    env.process(with_timer())
    env.run(until=20)
    assert (log, env.now) == ([3, "call at 5", 5, 9], 20)
