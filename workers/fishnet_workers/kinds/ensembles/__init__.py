"""What the kinds that run a circuit share: the run, its blocks of samples, costs and warnings."""
