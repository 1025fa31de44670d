"""Random streams, ensembles of states, and Markov chains. None of it knows a model."""
