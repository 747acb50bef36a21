"""Train a small network to remove spikes, so that the SSA layer after it recovers a sinusoid."""

import torch

from ssaref_backends.nn import Reconstruction

N, STEPS = 96, 40


def draw(count):
    """Sinusoids of random periods, and the same with noise and with spikes at 1 point in 10."""
    periods, phases = 6 + 18 * torch.rand(count, 1), torch.rand(count, 1)
    clean = torch.sin(2 * torch.pi * (torch.arange(N) / periods + phases))
    spikes = 4 * torch.randn(count, N) * (torch.rand(count, N) < 0.1)
    return clean + 0.2 * torch.randn(count, N) + spikes, clean


torch.manual_seed(0)
ssa = Reconstruction(window=48, group=[0, 1])
model = torch.nn.Sequential(
    torch.nn.Unflatten(-1, (N, 1)),  # The network sees one point at a time.
    torch.nn.Linear(1, 8),
    torch.nn.Tanh(),
    torch.nn.Linear(8, 1, bias=False),
    torch.nn.Flatten(-2),
    ssa,
)
unseen, truth = draw(64)


@torch.no_grad()
def report(name, layers):
    print(f"mean square error, {name}: {(layers(unseen) - truth).square().mean():.4f}")


report("SSA alone", ssa)
report("before training", model)
optimizer = torch.optim.Adam(model.parameters(), lr=0.05)
for _ in range(STEPS):
    noisy, clean = draw(8)
    optimizer.zero_grad()
    (model(noisy) - clean).square().mean().backward()
    # Two values that nearly tie across the group's edge give a large gradient.
    torch.nn.utils.clip_grad_norm_(model.parameters(), 1)
    optimizer.step()
report("after training", model)
