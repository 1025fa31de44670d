"""The circuits in 400-digit arithmetic, straight from their equations and sharing no code with the
engine. A chain takes and returns arrays of doubles; in between, a site is ζ, z or (a, p − ξ).
"""

import mpmath
import numpy as np

mp = mpmath.mp.clone()
mp.dps = 400  # a repulsive sweep at large τ burns some 30 digits a site


def product(matrices):
    """The first matrix acts first."""
    total = 1
    for matrix in matrices:
        total = matrix * total
    return total


def moebius_fixed_points(m):
    """The attractive and the repulsive fixed point, and log |smaller / larger eigenvalue|."""
    half = (m[0, 0] + m[1, 1]) / 2
    root = mp.sqrt(half**2 - m[0, 0] * m[1, 1] + m[0, 1] * m[1, 0])
    large, small = sorted([half + root, half - root], key=abs, reverse=True)
    points = {"attractive": (large - m[1, 1]) / m[1, 0], "repulsive": (small - m[1, 1]) / m[1, 0]}
    return points, mp.log(abs(small / large))


class Chain:
    def __init__(self, inhomogeneities):
        self.inhomogeneities = inhomogeneities

    def shift(self, site):
        return mp.mpf(0 if self.inhomogeneities is None else float(self.inhomogeneities[site]))

    def evolve(self, values, taus, propagator="combined", branch="attractive"):
        state = self.encode(values)
        for tau in map(mp.mpf, taus):
            if propagator == "brickwork":
                state = self.brickwork(state, tau)
            elif propagator == "combined":
                state = self.sweep(self.sweep(state, tau, "right", branch), -tau, "left", branch)
            else:
                state = self.sweep(state, tau, propagator, branch)
        return self.decode(state)

    def log_transfer(self, values, lam):
        monodromy = product(self.lax(values, mp.mpc(lam), site) for site in range(len(values)))
        return mp.log(sum(monodromy[k, k] for k in range(monodromy.rows)))

    def log_transfer_series(self, values, lam, count):
        """The Taylor coefficients 1 … count, by Cauchy's formula on a tiny circle."""
        circle = [mp.mpf("1e-15") * root for root in mp.unitroots(count + 2)]
        logs = [self.log_transfer(values, lam + z) for z in circle]
        sums = (mp.fdot(logs, (z**-k for z in circle)) for k in range(1, count + 1))
        return np.array([complex(total) / len(circle) for total in sums])


class Exchanging(Chain):
    """A chain whose carried variable is a site, and whose gate has the inverse ψ_{−τ}."""

    def path(self, length, tau, chirality):
        """The sites in the order of a sweep, each with the parameter of its gate."""
        if chirality == "left":
            return [(site, tau - self.shift(site)) for site in range(length)]
        return [(site, self.shift(site) - tau) for site in reversed(range(length))]

    def sweep(self, state, tau, chirality, branch):
        state, y = list(state), self.closures(state, tau, chirality)[0][branch]
        for site, t in self.path(len(state), tau, chirality):
            state[site], y = self.gate(state[site], y, t)
        return state

    def brickwork(self, state, tau):
        state = list(state)
        for site in [*range(0, len(state), 2), *range(1, len(state), 2)]:
            ahead = (site + 1) % len(state)
            state[site], state[ahead] = self.gate(state[ahead], state[site], -tau)
        return state


class Spins(Exchanging):
    def __init__(self, regime="isotropic", anisotropy=0.0, inhomogeneities=None):
        super().__init__(inhomogeneities)
        self.rho = mp.mpc(0, anisotropy) if regime == "easy_plane" else mp.mpf(anisotropy)

    def sh(self, u):
        return mp.sinh(self.rho * u) / self.rho if self.rho else u

    def spinor(self, spin):
        """S³, a and b. A spin on a pole is moved 1e-35 off it, so that ζ is finite."""
        x, y, z = (mp.mpf(float(component)) for component in spin)
        lowering = mp.mpc(x, -y) or mp.mpf("1e-35")
        z /= mp.sqrt(abs(lowering) ** 2 + z**2)
        phase = lowering / abs(lowering)
        return z, mp.sqrt(self.sh(1 - z)) * phase, mp.sqrt(self.sh(1 + z))

    def spin(self, zeta):
        """Solves |ζ|² sh(1 + S³) = sh(1 − S³), which is linear in tanh ϱS³."""
        z = (1 - abs(zeta) ** 2) / (1 + abs(zeta) ** 2)
        if self.rho:
            z = mp.re(mp.atanh(z * mp.tanh(self.rho)) / self.rho)
        lowering = mp.sqrt(abs(1 - z**2)) * mp.sign(zeta)
        return [float(mp.re(lowering)), float(-mp.im(lowering)), float(z)]

    def encode(self, values):
        return [a / b for _, a, b in map(self.spinor, values)]

    def decode(self, state):
        return np.array([self.spin(zeta) for zeta in state])

    def moebius(self, v, tau):
        """u → H(u, v)."""
        a, b, c = self.sh(2), self.sh(2 - 2j * tau), self.sh(2j * tau)
        return mp.matrix([[b * abs(v) ** 2 - c, a * v], [a * mp.conj(v), b - c * abs(v) ** 2]])

    def gate(self, x, y, tau):
        images = [self.moebius(v, tau) * mp.matrix([u, 1]) for u, v in ((x, y), (y, x))]
        return [image[0] / image[1] for image in images]

    def closures(self, state, tau, chirality):
        path = self.path(len(state), tau, chirality)
        return moebius_fixed_points(product(self.moebius(state[site], t) for site, t in path))

    def fixed_points(self, values, tau, chirality):
        points, ratio = self.closures(self.encode(values), mp.mpf(tau), chirality)
        return self.decode(points.values()), float(ratio)

    def lax(self, values, lam, site):
        (z, a, b), u = self.spinor(values[site]), 2j * (lam - self.shift(site))
        rows = [[self.sh(u + z), a * mp.conj(b)], [mp.conj(a) * b, self.sh(u - z)]]
        return mp.matrix(rows) / self.sh(u)

    def bond_energy(self, spin, other):
        (_, a, b), (_, c, d) = self.spinor(spin), self.spinor(other)
        return float(-2 * mp.log(abs((a * mp.conj(c) + b * mp.conj(d)) / self.sh(2))))


class Vectors(Exchanging):
    def encode(self, values):
        columns = (mp.matrix(list(row[::2] + 1j * row[1::2])) for row in values)
        return [z / mp.norm(z) for z in columns]

    def decode(self, state):
        turned = (z / (mp.norm(z) * mp.sign(max(z, key=abs))) for z in state)
        return np.array([[complex(part) for part in z] for z in turned]).view(float)

    def gate(self, x, y, tau):
        s = (y.H * x)[0]
        images = s * y + 1j * tau * x, mp.conj(s) * x + 1j * tau * y
        return [image / mp.norm(image) for image in images]

    def eigenvectors(self, state, tau, chirality):
        """By falling modulus, and the logs of the moduli over the first."""
        one, path = mp.eye(len(state[0])), self.path(len(state), tau, chirality)
        factors = (state[site] * state[site].H + 1j * t * one for site, t in path)
        matrix = product(factors)
        values, columns = mp.eig(matrix / mp.mnorm(matrix))
        order = sorted(range(len(values)), key=lambda k: -abs(values[k]))
        logs = [float(mp.log(abs(values[k] / values[order[0]]))) for k in order]
        return [columns[:, k] / mp.norm(columns[:, k]) for k in order], logs

    def closures(self, state, tau, chirality):
        points, logs = self.eigenvectors(state, tau, chirality)
        return {"attractive": points[0], "repulsive": points[-1]}, logs[1]

    def fixed_points(self, values, tau, chirality):
        points, logs = self.eigenvectors(self.encode(values), mp.mpf(tau), chirality)
        return self.decode(points), logs[1]

    def lax(self, values, lam, site):
        (z,), u = self.encode(values[site, None]), 2j * (lam - self.shift(site))
        return ((u - 1) * mp.eye(len(z)) + 2 * z * z.H) / u


class TodaChain(Chain):
    def __init__(self, inhomogeneities=None):
        super().__init__(inhomogeneities)

    def encode(self, values):
        return [(mp.exp(r), p - self.shift(n)) for n, (r, p) in enumerate(values.tolist())]

    def decode(self, state):
        rows = [(mp.log(a), p + self.shift(site)) for site, (a, p) in enumerate(state)]
        return np.array(rows, dtype=float)

    def path(self, state, tau, chirality):
        """The sites in the order of a sweep, each with its map y → p + τ − a/y."""
        left = chirality == "left"
        sites = range(len(state)) if left else reversed(range(len(state)))
        return {n: mp.matrix([[state[n][1] + tau, -state[n - left][0]], [1, 0]]) for n in sites}

    def fixed_points(self, values, tau, chirality):
        path = self.path(self.encode(values), mp.mpf(tau), chirality)
        points, ratio = moebius_fixed_points(product(path.values()))
        return np.array([[float(y)] for y in points.values()]), float(ratio)

    def sweep(self, state, tau, chirality, branch):
        path, length = self.path(state, tau, chirality), len(state)
        y, carried = moebius_fixed_points(product(path.values()))[0][branch], [None] * length
        for site, m in path.items():
            y = carried[site] = m[0, 0] + m[0, 1] / y
        a = [site[0] for site in state]
        if chirality == "left":
            return [
                (a[n - 1] * carried[n] / carried[n - 1], a[n - 1] / y + y - tau)
                for n, y in enumerate(carried[-1:] + carried[:-1])
            ]
        return [
            (a[(n + 1) % length] * y / carried[(n + 2) % length], a[n] / y + y - tau)
            for n, y in enumerate(carried[1:] + carried[:1])
        ]

    def lax(self, values, lam, site):
        p, a = float(values[site, 1]) - self.shift(site), mp.exp(float(values[site - 1, 0]))
        return mp.matrix([[lam + p, -a], [1, 0]])


def carried_up(boxes, capacity, load):
    """The boxes after one pass, and the load before each site and after the last."""
    after, loads = [], [load]
    for box in boxes:
        taken = min(box, capacity - loads[-1]) - min(loads[-1], 1 - box)
        after.append(box - taken)
        loads.append(loads[-1] + taken)
    return after, loads


def step_by_search(values, tau):
    """Try every load. Gives the state, and the current from each site to the next."""
    way = -1 if tau < 0 else 1
    boxes, capacity = [int(box) for box in values[::way, 0]], abs(int(tau))
    reach = range(min(capacity, len(boxes)) + 1)
    for load in (*reach, *(capacity - holes for holes in reach)):
        after, loads = carried_up(boxes, capacity, load)
        if loads[-1] == load:
            current = loads[1:] if way > 0 else np.negative(loads[-2::-1])
            return np.array(after[::way], dtype=float)[:, None], np.array(current)
    raise AssertionError("no load closes the ring")


class Boxes:
    def evolve(self, values, taus, propagator="combined", branch="attractive"):
        for tau in taus:
            values = step_by_search(values, -tau if propagator == "right" else tau)[0]
        return values
