from bdoa.agents import Selector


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
