"""The decoders against closed forms, a textbook Kalman filter, and recordings."""

import traceback

import cloudpickle
import numpy as np
import pytest

from brianreach import analysis
from brianreach.errors import DataError, ParameterError

NAMES = ["population-vector", "optimal-linear", "kalman"]
MINE = """
class Mine:
    def __init__(self, bin_width): self.width = bin_width
    def fit(self, counts, velocity): pass
    def reset(self): pass
    def predict(self, counts): return [0, 0]
"""


def calibration(seed, bins=1500, units=30):
    rng = np.random.default_rng(seed)
    velocity = np.zeros((bins, 2))
    for row in range(1, bins):
        velocity[row] = 0.95 * velocity[row - 1] + rng.normal(0, 0.03, 2)
    rates = np.clip(2 + velocity @ rng.normal(0, 3, (2, units)), 0, None)
    return rng.poisson(rates).astype(float), velocity


def decoded(decoder, counts):
    return np.array([decoder.predict(row) for row in counts])


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", NAMES)
def test_the_gain_is_restored_and_dead_units_change_nothing(name, seed):
    counts, velocity = calibration(seed)
    decoder = analysis.load_decoder(name).fit(counts, velocity)
    assert isinstance(decoder, analysis.Decoder)
    output, moved = decoded(decoder, counts), velocity - velocity.mean(axis=0)
    assert np.sum(output * moved) / np.sum(moved**2) == pytest.approx(1)
    assert np.corrcoef(output.ravel(), velocity.ravel())[0, 1] > 0.75
    padded = np.hstack([counts, np.tile([0, 0.3, np.nan], (len(counts), 1))])
    np.testing.assert_allclose(decoded(decoder.fit(padded, velocity), padded), output, atol=1e-9)
    assert np.isfinite(decoded(decoder.fit(counts[:10], velocity[:10]), counts[:10])).all()


def test_clustered_directions_bias_the_population_vector_alone():
    _, velocity = calibration(0)
    angles = np.radians([0, 0, 0, 90])
    tuning = np.array([np.cos(angles), np.sin(angles)])
    for kind, expected in (
        (analysis.PopulationVectorDecoder, [1.5, 0.5]),
        (analysis.OptimalLinearDecoder, [1, 1]),
    ):
        decoder = kind(restore_gain=False).fit(5 + velocity @ tuning, velocity)
        risen = decoded(decoder, [5 + tuning.sum(axis=0)] * 5)[-1]
        np.testing.assert_allclose(risen, np.multiply(expected, 1 - np.exp(-1)), rtol=1e-6)


def test_the_kalman_filter_is_the_textbooks_once_that_has_settled():
    counts, velocity = calibration(3, bins=6000, units=8)
    (textbook := TextbookKalman()).fit(counts, velocity)
    textbook.reset()
    states = decoded(textbook, counts[:200])
    decoder = analysis.KalmanDecoder(restore_gain=False).fit(counts, velocity)
    np.testing.assert_allclose(decoded(decoder, counts[:200])[100:], states[100:], atol=2e-4)


@pytest.mark.parametrize(
    ("value", "named"),
    [(None, "None"), ([1, 2, 3], r"shape \(3,\)"), ([0, np.nan], "NaN"), (["a", "b"], "'a'")],
)
def test_a_bad_velocity_is_named(value, named):
    with pytest.raises(ParameterError, match=named):
        analysis.checked_velocity(value)


def test_misuse_is_named():
    with pytest.raises(ParameterError, match="fit before"):
        analysis.KalmanDecoder().predict([1])
    with pytest.raises(DataError, match="nothing to decode"):
        analysis.KalmanDecoder().fit(np.zeros((1500, 3)), calibration(0)[1])
    with pytest.raises(ParameterError, match="did you mean 'kalman'"):
        analysis.load_decoder("kalmann")


def test_a_users_file(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text("from brianreach.analysis import KalmanDecoder" + MINE)
    assert cloudpickle.loads(cloudpickle.dumps(analysis.load_decoder(path, 0.05))).width == 0.05
    path.write_text(MINE + "decoder = Mine(7)")
    assert analysis.load_decoder(path).width == 7
    for text, named in (
        (MINE + MINE.replace("Mine", "Other"), "several decoders"),
        (MINE.replace("reset", "clear"), "Mine lacks reset"),
        (MINE.replace("bin_width", "size"), "give its arguments defaults"),
    ):
        path.write_text(text)
        with pytest.raises(ParameterError, match=named):
            analysis.load_decoder(path)
    path.write_text("\n1 / 0")
    with pytest.raises(ZeroDivisionError) as caught:
        analysis.load_decoder(path)
    assert traceback.extract_tb(caught.tb)[-1][:2] == (str(path), 2)


def test_a_decoder_that_memorises_gains_nothing_offline(small):
    class Memory:
        def fit(self, counts, velocity):
            self.seen = {row.tobytes(): moved for row, moved in zip(counts, velocity, strict=True)}

        def reset(self):
            pass

        def predict(self, counts):
            return self.seen.get(counts.tobytes(), [0, 0])

    score = analysis.offline_decoding(small, Memory(), 0.2)
    assert score.r2 == pytest.approx(0, abs=1e-3) and np.isnan(score.direction_bias_deg)
    assert (score.decoded.groupby("trial")["fold"].nunique() == 1).all()


def test_offline_bias_shows_where_directions_cluster(plant):
    recording = plant(2, 40, np.tile(np.arange(8) * 45, 3), speed_term=0, bias=3, exact=True)
    vector, optimal = (
        analysis.offline_decoding(recording, kind(smoothing=0), 0.05, lag=0.12)
        for kind in (analysis.PopulationVectorDecoder, analysis.OptimalLinearDecoder)
    )
    assert vector.direction_bias_deg > 10 and optimal.direction_bias_deg < 2 and optimal.r2 > 0.98


def test_a_monkeys_reaches_are_decoded(stevenson):
    score = analysis.offline_decoding(stevenson, analysis.KalmanDecoder(), lag=0.1)
    assert score.bin_width == pytest.approx(0.05, rel=0.01) and len(score.by_direction) == 8
    assert score.r2 > 0.6 and score.direction_bias_deg < 8


class TextbookKalman:
    """The filter of Wu et al. 2003, in its covariance form."""

    def fit(self, counts, velocity):
        self.dynamics = np.linalg.lstsq(velocity[:-1], velocity[1:], rcond=None)[0].T
        self.drift = np.cov((velocity[1:] - velocity[:-1] @ self.dynamics.T).T)
        design = np.column_stack([np.ones(len(velocity)), velocity])
        fitted = np.linalg.lstsq(design, counts, rcond=None)[0]
        self.baseline, self.tuning = fitted[0], fitted[1:].T
        self.noise = np.cov((counts - design @ fitted).T)

    def reset(self):
        self.state, self.spread = np.zeros(2), np.zeros((2, 2))

    def predict(self, counts):
        state, tuning = self.dynamics @ self.state, self.tuning
        spread = self.dynamics @ self.spread @ self.dynamics.T + self.drift
        gain = spread @ tuning.T @ np.linalg.inv(tuning @ spread @ tuning.T + self.noise)
        self.state = state + gain @ (counts - self.baseline - tuning @ state)
        self.spread = spread - gain @ tuning @ spread
        return self.state


@pytest.mark.parametrize("source", ["small", "stevenson"])
def test_offline_the_kalman_filter_scores_as_the_textbooks_on_few_noisy_units(source, request):
    recording = request.getfixturevalue(source)
    active = analysis.window_rates(recording).mean() > 2
    session = analysis.prepare(recording.select(units=active.index[active][:20]))
    ours, textbook = (
        analysis.offline_decoding(session, decoder, 0.05, lag=0.1).r2
        for decoder in ("kalman", TextbookKalman())
    )
    assert ours == pytest.approx(textbook, abs=0.01)
