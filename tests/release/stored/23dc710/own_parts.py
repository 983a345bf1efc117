from bdoa.agents import Selector
from bdoa.search import Hybrid


class Every(Selector):
    def __init__(self, stride=1, loud=False, name="plain"):
        self.stride = stride
        super().__init__()

    def forget(self):
        self.steps = 0

    def select(self, observation=None):
        return self.steps * self.stride % self.n_actions

    def update(self, action, reward):
        self.steps += 1


class Thinning:
    def __init__(self, share=0.2, noise=0.5):
        self.share, self.shape, self.table = share, (1, "a"), {"b": [True, None]}
        self.inner, self._spare = Hybrid(noise=noise), Hybrid(noise=2 * noise)

    def repair(self, instance, columns, rng):
        return self.inner.repair(instance, columns[rng.random(len(columns)) > self.share], rng)
