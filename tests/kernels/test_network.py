"""The convolutions and their gradient, against the same in a few lines of NumPy."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from qrskit._kernels.network.backward import Learner
from qrskit._kernels.network.forward import Convolutions, geometry
from qrskit._leads.architectures import DETECTOR, SCREEN
from qrskit._network.layers import LINEAR, MAGNITUDE, Architecture, Layer
from qrskit._network.network import Network
from qrskit.classifiers._model import RHYTHM

PLAIN = Layer(16, 3)
KINDS = {
    "linear": [Layer(16, 5, activation=LINEAR)],
    "magnitude": [Layer(32, 6, stride=2, activation=MAGNITUDE)],
    "rectified": [PLAIN, Layer(48, 1)],
    "strided": [PLAIN, Layer(32, 12, stride=8)],
    "dilated": [PLAIN, Layer(16, 3, dilation=7)],
    "strided and dilated": [PLAIN, Layer(16, 2, stride=2, dilation=3)],
    "upsampled": [Layer(16, 4, stride=4), Layer(16, 3, upsample=4)],
    "skipped": [PLAIN, Layer(32, 2, stride=2), Layer(16, 1, upsample=2, skip=2)],
}
ARCHITECTURES = [Architecture(name, 3, tuple(layers), 5) for name, layers in KINDS.items()]
ARCHITECTURES += [DETECTOR, SCREEN, RHYTHM]


@pytest.fixture(params=ARCHITECTURES, ids=lambda architecture: architecture.name)
def network(request):
    """With random weights, none of them zero but the biases of magnitudes."""
    rng = np.random.default_rng(0)
    architecture, weights = request.param, Network.random(request.param, rng).weights
    weights += rng.normal(0, 0.02, len(weights)).astype(np.float32)
    if architecture.layers[0].activation == MAGNITUDE:
        architecture.matrices(weights)[0][-1] = 0
    return Network(architecture, weights)


def inputs(architecture, n_periods):
    shape = n_periods * max(architecture.periods), architecture.inputs
    return np.random.default_rng(n_periods).normal(size=shape).astype(np.float32)


def room(architecture, x):
    return np.empty((len(x) // architecture.periods[-1], architecture.outputs), np.float32)


def convolved(architecture, weights, x):
    outputs = [x.astype(np.float64)]
    for layer, matrix in zip(architecture.layers, architecture.matrices(weights), strict=True):
        span = layer.dilation * (layer.taps - 1) + 1
        padded = np.pad(outputs[-1], [((span - layer.stride) // 2,) * 2, (0, 0)])
        windows = sliding_window_view(padded, span, axis=0)[:: layer.stride, :, :: layer.dilation]
        sums = windows.transpose(0, 2, 1).reshape(len(windows), -1) @ matrix[:-1] + matrix[-1]
        sums = sums.reshape(-1, layer.channels)
        if layer.activation == MAGNITUDE:
            outputs.append(np.sqrt(abs(sums) + 1 / 64) - 0.5)
        elif layer.activation == LINEAR:
            outputs.append(sums)
        else:
            outputs.append(sums.clip(min=0) + (outputs[-layer.skip] if layer.skip else 0))
    return outputs[-1][:, : architecture.outputs]


@pytest.mark.parametrize("n_periods", [1, 7, 150])
def test_outputs(vector_path, network, n_periods):
    x = inputs(network.architecture, n_periods)
    expected = convolved(network.architecture, network.weights, x)
    np.testing.assert_allclose(network(x), expected, rtol=1e-4, atol=1e-4)


def test_no_input_gives_no_output(network):
    architecture = network.architecture
    assert network(inputs(architecture, 0)).shape == (0, architecture.outputs)


@pytest.mark.parametrize("n_periods", [1, 3, 50, 200])
def test_the_size_of_the_pieces_changes_no_bit(vector_path, network, n_periods):
    architecture, weights = network.architecture, network.weights
    capacity = n_periods * max(architecture.periods)
    kernel = Convolutions(architecture.inputs, architecture.layers, weights, capacity)
    # The second run shows that nothing is left of the first.
    for x in (inputs(architecture, 101), inputs(architecture, 20)):
        found = room(architecture, x)
        kernel.run(x, found)
        np.testing.assert_array_equal(found, network(x))


@pytest.mark.parametrize("n_periods", [1, 11])
def test_gradient(vector_path, network, n_periods):
    architecture, weights = network.architecture, network.weights
    rng = np.random.default_rng(1)
    longer, x = inputs(architecture, 20), inputs(architecture, n_periods)
    learner = Learner(architecture.inputs, architecture.layers, weights, len(longer))
    # What an earlier input left in the buffers must not count.
    for each in (longer, x):
        outputs, gradient = room(architecture, each), np.zeros_like(weights)
        learner.forward(each, outputs)
        slopes = rng.normal(size=outputs.shape).astype(np.float32)
        learner.backward(slopes, gradient)
    np.testing.assert_array_equal(outputs, network(x))

    for index, part in enumerate(architecture.matrices(gradient)):
        for rows in (slice(-1), slice(-1, None)):
            step = np.zeros(len(weights))
            moved = architecture.matrices(step)[index][rows]
            moved[:] = rng.normal(0, 1e-8, moved.shape)
            up, down = (convolved(architecture, weights + s, x) for s in (step, -step))
            change = np.vdot(slopes, up - down) / 2
            if architecture.layers[index].activation == MAGNITUDE and rows.start == -1:
                change = 0  # A bias would let the sign matter, so it is never learned.
            size = 1e-8 * float(np.linalg.norm(part[rows]))
            assert gradient @ step == pytest.approx(change, abs=0.002 * size)


def test_gradients_add_up(network):
    architecture, weights = network.architecture, network.weights
    x = inputs(architecture, 4)
    learner = Learner(architecture.inputs, architecture.layers, weights, len(x))
    outputs, gradient = room(architecture, x), np.zeros_like(weights)
    learner.forward(x, outputs)
    learner.backward(outputs, gradient)
    once = gradient.copy()
    learner.forward(x, outputs)
    learner.backward(outputs, gradient)
    np.testing.assert_allclose(gradient, 2 * once, atol=1e-5 * abs(once).max())


@pytest.mark.parametrize(
    ("index", "change"),
    [
        (0, {"stride": 0}),
        (0, {"stride": 6}),
        (0, {"taps": 1}),
        (0, {"taps": 21}),
        (0, {"skip": 1}),
        (1, {"channels": 20}),
        (1, {"channels": 2048}),
        (1, {"activation": 7}),
        (2, {"skip": 1}),
        (3, {"skip": -1}),
        (3, {"skip": 9}),
        (3, {"activation": LINEAR}),
        (8, {"dilation": 0}),
        (8, {"dilation": 17}),
        (11, {"upsample": 4}),
        (15, {"upsample": 3}),
    ],
)
def test_a_geometry_that_would_leave_its_buffers_is_refused(index, change):
    layers = list(DETECTOR.layers)
    layers[index] = layers[index]._replace(**change)
    with pytest.raises(ValueError, match=f"Layer {index + 1} cannot"):
        Convolutions(1, layers, np.zeros(DETECTOR.n_weights, np.float32), 64)


@pytest.mark.parametrize(("n_inputs", "n_layers"), [(0, 1), (2000, 1), (1, 0), (1, 200)])
def test_a_network_has_inputs_and_a_few_layers(n_inputs, n_layers):
    with pytest.raises(ValueError, match="A network has inputs"):
        geometry(n_inputs, [PLAIN] * n_layers)


def test_wrong_sizes_are_refused():
    weights, x = np.zeros(SCREEN.n_weights, np.float32), inputs(SCREEN, 2)
    with pytest.raises(ValueError, match="weights, got 5"):
        Convolutions(1, SCREEN.layers, weights[:5], len(x))
    for capacity in (0, len(x) + 1):
        with pytest.raises(ValueError, match="capacity must be a multiple"):
            Convolutions(1, SCREEN.layers, weights, capacity)

    learner, outputs = Learner(1, SCREEN.layers, weights, len(x)), room(SCREEN, x)
    wide = np.empty((len(outputs), 17), np.float32)
    for wrong in [(x[1:], outputs), (np.hstack([x, x]), outputs), (x, outputs[1:]), (x, wide)]:
        with pytest.raises(ValueError, match="wrong shape"):
            learner.run(*wrong)
    for wrong in (inputs(SCREEN, 0), inputs(SCREEN, 3)):
        with pytest.raises(ValueError, match="must have 1 to"):
            learner.forward(wrong, room(SCREEN, wrong))


def test_a_gradient_needs_its_forward_pass():
    weights, x = np.zeros(SCREEN.n_weights, np.float32), inputs(SCREEN, 2)
    learner, outputs = Learner(1, SCREEN.layers, weights, len(x)), room(SCREEN, x)
    with pytest.raises(ValueError, match="do not fit the last forward pass"):
        learner.backward(outputs, weights.copy())
    learner.forward(x, outputs)
    for wrong in [(outputs[1:], weights.copy()), (outputs, weights[1:].copy())]:
        with pytest.raises(ValueError, match="do not fit the last forward pass"):
            learner.backward(*wrong)


def test_only_the_first_layer_learns_magnitudes():
    architecture = Architecture("late", 1, (PLAIN, PLAIN._replace(activation=MAGNITUDE)), 1)
    with pytest.raises(ValueError, match="Only the first layer"):
        Learner(1, architecture.layers, np.zeros(architecture.n_weights, np.float32), 8)
