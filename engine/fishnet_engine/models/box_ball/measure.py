"""The thermal state of the box-ball system."""

from fishnet_engine.arrays import Floats
from fishnet_engine.errors import PhysicsError
from fishnet_engine.sampling.ensembles import Ensemble
from fishnet_engine.sampling.streams import Purpose, stream


class IndependentBoxes(Ensemble):
    """Each box holds a ball with the probability `density`."""

    def __init__(self, sites: int, density: float) -> None:
        if not 0 < density < 1:
            raise PhysicsError(f"the density is {density:g}: give one between 0 and 1")
        self.sites, self.density = sites, density

    def draw(self, seed: int, sample: int) -> Floats:
        chance = stream(seed, sample, Purpose.STATE).random((self.sites, 1))
        return (chance < self.density).astype(float)

    def mean(self, observable: str) -> float:
        return self.density

    def susceptibility(self, observable: str) -> float:
        return self.density * (1 - self.density)
