"""The 1998 model against its equations, written out again and solved by SciPy.

The reference shares no code with brianreach, and keeps the paper's time unit of 10 ms. It meets
the delay by the method of steps, and the hard stops by events.
"""

from bisect import bisect_right
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import brianreach as br
from brianreach.models.bullock1998 import CorticoSpinalCircuit
from brianreach.tasks.joint_reach import JointReach, JointSeries

APPENDIX = {
    **{"I": 200, "V": 10, "v": 0.15, "B_r": 0.1, "B_w": 0.01, "Theta": 0.5, "theta": 0.5},
    **{"phi": 1, "eta": 0.7, "rho": 0.04, "lambdas": (10, 10), "Lambda": 0.001, "delta": 0.1},
    **{"C": 25, "epsilon": 0.05, "psi": 4, "h": 0.01, "tau": 3},
}


def positions(times, start, target, go, load=0.0, **changes):
    """The joint's position at ascending `times`, given in seconds."""
    k = SimpleNamespace(**APPENDIX | {"pid": False} | changes)
    goal, lambdas = np.array([target, 1 - target]), np.array(k.lambdas)
    starts, pieces = [], []

    def plus(w):
        return np.maximum(w, 0)

    def past(t):
        return pieces[bisect_right(starts, t) - 1](t)

    def sense(z):
        p, speed = np.array([z[0], 1 - z[0]]), np.array([z[1], -z[1]])
        r = plus(goal - z[6:8] + k.B_r)
        u = plus(go * z[11] / k.C * (r - r[::-1]) + k.B_w)
        static = k.theta * plus((goal if k.pid else z[4:6]) - p)
        both = static + k.phi * plus(k.rho * plus(u - u[::-1]) - speed)
        return u, both / (1 + 100 * both**2), static / (1 + 100 * static**2)

    def net_force(z):
        return max(z[2] - z[0], 0) - max(z[3] - (1 - z[0]), 0) + load

    def slope(t, z, stuck):
        c, y, x, f, (g1, g2) = z[2:].reshape(5, 2)
        u, now, s2 = sense(z)
        s1 = now
        if k.tau:
            _, s1, s2 = sense(past(t - k.tau)) if t > k.tau else np.zeros((3, 2))
        alpha = (goal if k.pid else y) + lambdas * plus(s1 - s2 - k.Lambda) + f + k.delta * now
        to_y = k.eta * x + plus(u - u[::-1])
        to_x = plus(k.Theta * y + s1[::-1] - s1)
        return [
            z[1],
            0 if stuck else (net_force(z) - k.V * z[1]) / k.I,
            *(k.v * (alpha - c)),
            *((1 - y) * to_y - y * to_y[::-1]),
            *((1 - x) * to_x - x * to_x[::-1]),
            *((1 - f) * k.h * s1 - k.psi * f * (f + s1)[::-1]),
            k.epsilon * (-g1 + (k.C - g1) * go),
            k.epsilon * (-g2 + (k.C - g2) * g1),
        ]

    def outwards(z):
        return net_force(z) * np.sign(z[0] - 0.5)

    def hits_or_leaves(t, z, stuck):
        return -outwards(z) - 1e-9 if stuck else abs(z[0] - 0.5) - 0.5 - 1e-9

    hits_or_leaves.terminal, hits_or_leaves.direction = True, 1
    t, end, stuck = 0.0, 100 * times[-1], False
    z = np.array([start, 0, *[start, 1 - start] * 3, 0, 0, 0, 0])
    while t < end:
        span = (t, min(t + (k.tau or end), end))
        options = {"rtol": 1e-8, "atol": 1e-10, "dense_output": True, "events": hits_or_leaves}
        solved = solve_ivp(slope, span, z, args=(stuck,), **options)
        starts.append(t)
        pieces.append(solved.sol)
        t, z = solved.t[-1], solved.y[:, -1].copy()
        if solved.status == 1:
            z[0], z[1] = round(z[0]), 0
            stuck = not stuck and outwards(z) > 0
    return np.array([past(100 * time)[0] for time in times])


def errors(model, cases, duration, backend="standalone", **changes):
    """The largest error in position for each (start, target, go, load)."""
    reaches = [
        JointReach(start=start, target=target, go=go, load=load, duration=duration)
        for start, target, go, load in cases
    ]
    motion = br.simulate(model, JointSeries(reaches=reaches), backend=backend).kinematics
    times = motion.loc[motion["trial"] == 0, "time"].to_numpy()[::5]
    found = []
    for case, (_, trial) in zip(cases, motion.groupby("trial"), strict=True):
        if model.preset == "feedforward":
            changes |= {"tau": 0, "lambdas": (150, 10) if case[1] >= case[0] else (10, 150)}
        expected = positions(times, *case, **changes)
        found.append(np.abs(trial["position"].to_numpy()[::5] - expected).max())
    return np.array(found)


def random_cases(seed, count):
    """A third of the starts and targets lie at a stop, and some loads overpower the muscles."""
    rng = np.random.default_rng(seed)
    ends = rng.uniform(-0.25, 1.25, (2, count)).clip(0, 1)
    go = rng.uniform(0, 1, count).clip(0, 0.75)
    load = rng.choice([0, 0.1, 0.3, 1, 10], count) * rng.uniform(-1, 1, count)
    return list(zip(*ends, go, load, strict=True))


@pytest.mark.parametrize(
    ("preset", "backend"),
    [("feedback", "standalone"), ("feedforward", "standalone"), ("feedback", "runtime")],
)
def test_position_follows_the_reference(backend, preset):
    cases = [(0.9, 0.05, 0.75, -0.3), (0.3, 0.7, 0.5, -0.1)]  # the first hits a stop
    assert errors(CorticoSpinalCircuit(preset=preset), cases, 0.8, backend).max() < 2e-3


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["feedback", "feedforward"])
@pytest.mark.parametrize(("backend", "count"), [("standalone", 30), ("runtime", 2)])
def test_any_reach_follows_the_reference(preset, backend, count):
    found = errors(CorticoSpinalCircuit(preset=preset), random_cases(count, count), 3, backend)
    print(f"worst error {found.max():.2g}, median {np.median(found):.2g}")
    assert found.max() < 2e-3


@pytest.mark.slow
def test_the_error_falls_with_the_square_of_the_step():
    coarse, middle, fine = (
        errors(CorticoSpinalCircuit(step=step), [(0.2, 0.8, 0.75, -0.1)], 1)[0]
        for step in (2e-3, 1e-3, 5e-4)
    )
    assert coarse > 3 * middle > 9 * fine


def test_a_delay_between_two_steps_is_met():
    tau = 3.25
    model, case = CorticoSpinalCircuit().replace(tau=tau / 100), (0.3, 0.7, 0.75, 0.0)
    assert errors(model, [case], 0.4, tau=tau)[0] < 2e-5
    times = np.linspace(0, 0.4, 9)
    rounded = positions(times, *case, tau=round(tau, 1)) - positions(times, *case, tau=tau)
    assert np.abs(rounded).max() > 4e-5


@pytest.mark.slow
def test_a_pid_controller_works_from_the_target():
    """Its command jumps, which is timed to half a step. It has no pathway from the OPV to cut."""
    model = CorticoSpinalCircuit(pid_only=True, lesions=["OPV-OFPV"], step=1e-4)
    assert errors(model, [(0.3, 0.7, 0.5, -0.1)], 0.8, pid=True, rho=0)[0] < 1e-4


def test_an_inertial_load_adds_to_the_joints_own_for_its_trial_alone(backend):
    reaches = [JointReach(inertial_load=load, duration=0.4) for load in (600, 0)]
    recording = br.simulate(CorticoSpinalCircuit(), JointSeries(reaches=reaches), backend=backend)
    assert recording.trials["inertial_load"].tolist() == [600, 0]
    for inertia, (_, trial) in zip((800, 200), recording.kinematics.groupby("trial"), strict=True):
        times = (trial["time"] - trial["time"].iloc[0]).to_numpy()
        assert np.abs(trial["position"] - positions(times, 0.3, 0.7, 0.5, I=inertia)).max() < 5e-5


def test_every_symbol_of_the_appendix_reaches_its_equation():
    rng = np.random.default_rng(0)
    changed = {symbol: rng.uniform(0.6, 1.5) * np.mean(usual) for symbol, usual in APPENDIX.items()}
    settings = changed | {"tau": changed["tau"] / 100}
    settings["lambda"] = settings.pop("lambdas")
    model = CorticoSpinalCircuit().replace(**settings)
    assert errors(model, [(0.3, 0.7, 0.75, -0.1)], 1, **changed)[0] < 2e-5


@pytest.mark.parametrize(
    ("lesions", "changes"),
    [
        (["PPV-OPV", "Ia-alpha", "SFV-OFPV"], {"eta": 0, "delta": 0, "h": 0}),
        (["Ia", "II"], {"theta": 0, "phi": 0}),
        (["IFV", "DVV-gamma_dynamic"], {"lambdas": (0, 0), "rho": 0}),
    ],
)
def test_a_lesion_removes_its_term(lesions, changes):
    model = CorticoSpinalCircuit(lesions=lesions)
    assert errors(model, [(0.3, 0.7, 0.5, -0.1)], 0.8, **changes)[0] < 5e-5
