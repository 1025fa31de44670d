"""The Gibbs state of spins at β ≠ 0, drawn site after site from its transfer operator."""
