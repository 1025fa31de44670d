"""The transfer function, the local charges and the Lax spectrum, of one state or of an ensemble."""

from fishnet_workers.kinds.charges.plan import Plan

__all__ = ["Plan"]
