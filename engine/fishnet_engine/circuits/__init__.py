"""Circuits: their steps, the runs of chains through them, their fixed points and identities."""
