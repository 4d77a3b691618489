"""The example that stands for the raw division, against a loop over its rows and edges."""

import runpy

import gymnasium as gym
import numpy as np
import pytest
from helpers import ROOT

torch = pytest.importorskip("torch")
EXAMPLE = runpy.run_path(str(ROOT / "examples" / "entity_network.py"))


def score_by_loop(network, seen, row):
    pod, order, station = (seen[f"row_{name}"][row] for name in ("pod", "order", "station"))
    edges = [
        (seen["line_order"][line], other)
        for line, other in zip(seen["link_line"], seen["link_pod"], strict=True)
        if line >= 0
    ]
    if order >= 0:
        scorer, own = network.order_rows, seen["orders"][order]
        senders = [seen["pods"][p] for o, p in edges if o == order]
    else:
        scorer, own = network.pod_rows, seen["pods"][pod]
        here = [o for o, p in edges if p == pod and seen["order_station"][o] == station]
        senders = [seen["orders"][o] for o in here]
    heard = sum((scorer.message(4 * sender - 2) for sender in senders), torch.zeros(4))
    inputs = torch.cat([8 * own - 2, 4 * seen["stations"][station] - 2, heard])
    return (scorer.direct(inputs) + scorer.hidden(inputs)).item()


@pytest.mark.parametrize("env_id", ["RMFS-Integrated-v0", "RMFS-Day-v0"])
def test_each_row_hears_its_own_edges(env_id):
    torch.manual_seed(0)
    network, kinds = EXAMPLE["GraphNetwork"](), set()
    envs = gym.make_vec(env_id, num_envs=3, **EXAMPLE["RULES"])
    observation, _ = envs.reset(seed=0)
    for step in range(90):
        batch = EXAMPLE["tensors"](observation)
        scores = network(batch).detach()
        seen = {name: part[step % 3] for name, part in batch.items()}
        legal = np.flatnonzero(seen["action_mask"])
        assert scores[step % 3].argmax().item() in legal
        if step % 4 == 0:
            expected = score_by_loop(network, seen, legal[-1])
            assert scores[step % 3, legal[-1]].item() == pytest.approx(expected, abs=1e-4)
            kinds.add(bool(seen["row_order"][legal[-1]] >= 0))
        observation, *_ = envs.step(scores.argmax(dim=1).numpy())
    assert kinds == {False, True}
