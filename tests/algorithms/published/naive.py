"""The paper's three algorithms and its rivals, line by line, in plain Python and exact numbers."""

from collections import Counter, defaultdict, deque
from fractions import Fraction
from itertools import count


def cluster(edges, max_volume, splitting=True):
    """Each vertex's cluster (renumbered without gaps), the degrees, and the divided vertices."""
    new_id, clu, deg, vol, divided = count(), {}, Counter(), Counter(), set()

    def move(vertex, to):
        vol[clu[vertex]] -= deg[vertex]
        vol[to] += deg[vertex]
        clu[vertex] = to

    for u, v in edges:
        for vertex in (u, v):
            if vertex not in clu:
                clu[vertex] = next(new_id)
        for vertex in (u, v):
            deg[vertex] += 1
            vol[clu[vertex]] += 1
        for vertex in (u, v):
            if splitting and vol[clu[vertex]] >= max_volume:
                divided.add(vertex)
                move(vertex, next(new_id))
        if vol[clu[u]] < max_volume and vol[clu[v]] < max_volume:
            if vol[clu[u]] <= vol[clu[v]]:
                move(u, clu[v])
            else:
                move(v, clu[u])
    ids = sorted(set(clu.values()))
    return {vertex: ids.index(old) for vertex, old in clu.items()}, deg, divided


class Game:
    """`cut` has a pair of clusters for each edge between two. A profile lists their partitions."""

    def __init__(self, sizes, cut, k, weight=Fraction(1, 2)):
        self.sizes, self.cut, self.k = sizes, cut, k
        lam = Fraction(k**2 * max(1, len(cut)), max(1, sum(sizes)) ** 2)
        # Doubled, so that the default weight gives the paper's formulas.
        self.on_load, self.on_cut = 2 * weight * lam, 2 * (1 - weight)

    def load(self, profile, partition):
        return sum(size for size, p in zip(self.sizes, profile, strict=True) if p == partition)

    def cost(self, profile, player):
        cut = sum(profile[a] != profile[b] for a, b in self.cut if player in (a, b))
        load = self.sizes[player] * self.load(profile, profile[player])
        return self.on_load / self.k * load + self.on_cut * Fraction(cut, 2)

    def total_cost(self, profile):
        return sum(self.cost(profile, player) for player in range(len(profile)))

    def potential(self, profile):
        squares = sum(self.load(profile, partition) ** 2 for partition in range(self.k))
        cut = sum(profile[a] != profile[b] for a, b in self.cut)
        return self.on_load / (2 * self.k) * squares + self.on_cut * Fraction(cut, 2)

    def best_response(self, profile, player):
        costs = [self.cost(moved(profile, player, p), player) for p in range(self.k)]
        return profile[player] if costs[profile[player]] == min(costs) else costs.index(min(costs))

    def is_equilibrium(self, profile):
        return all(self.best_response(profile, c) == profile[c] for c in range(len(profile)))

    def play(self, start):
        """Returns the equilibrium and the rounds, with the last one in which nobody moves."""
        profile = list(start)
        for rounds in count(1):
            before = profile
            for player in range(len(profile)):
                profile = moved(profile, player, self.best_response(profile, player))
            if profile == before:
                return profile, rounds
        raise AssertionError


def moved(profile, player, partition):
    return [*profile[:player], partition, *profile[player + 1 :]]


def batch_games(edges, clu, batch_size, k, weight):
    pairs = [(clu[u], clu[v]) for u, v in edges]
    clusters = max(clu.values()) + 1
    for first in range(0, clusters, batch_size):
        batch = range(first, min(clusters, first + batch_size))
        cut = [(a - first, b - first) for a, b in pairs if a != b and a in batch and b in batch]
        yield Game([pairs.count((c, c)) for c in batch], cut, k, weight)


def place_greedily(volumes, k):
    loads, partition_of = [0] * k, {}
    for c in sorted(range(len(volumes)), key=lambda c: -volumes[c]):
        partition_of[c] = loads.index(min(loads))
        loads[partition_of[c]] += volumes[c]
    return [partition_of[c] for c in range(len(volumes))]


def transform(edges, home, deg, divided, caps):
    load, result = [0] * len(caps), []
    for u, v in edges:
        pu, pv = home[u], home[v]
        if load[pu] >= caps[pu] or load[pv] >= caps[pv]:
            p = next(p for p in (pu, pv, *range(len(caps))) if load[p] < caps[p])
        elif pu == pv:
            p = pu
        elif u in divided and v not in divided:
            p = pv
        elif v in divided and u not in divided:
            p = pu
        else:
            p = pv if deg[u] > deg[v] else pu
        load[p] += 1
        result.append(p)
    return result


def crawl(edges):
    seen, order = set(), []
    for root, _ in edges:
        queue = deque({root} - seen)
        seen.add(root)
        while queue:
            page = queue.popleft()
            for index, (u, v) in enumerate(edges):
                if u == page:
                    order.append(index)
                    queue.extend({v} - seen)
                    seen.add(v)
    return order


def greedy(edges, caps):
    load, holds, result = [0] * len(caps), defaultdict(set), []
    for u, v in edges:
        free = {p for p in range(len(caps)) if load[p] < caps[p]}
        candidates = holds[u] & holds[v] & free or (holds[u] | holds[v]) & free or free
        p = min(candidates, key=lambda p: (load[p], p))
        holds[u].add(p)
        holds[v].add(p)
        load[p] += 1
        result.append(p)
    return result


def hdrf_scores(edges, caps, choices):
    """Follows the choices given. For each edge, the score of every partition that has room."""
    load, holds, deg = [0] * len(caps), defaultdict(set), Counter()
    for (u, v), chosen in zip(edges, choices, strict=True):
        deg.update((u, v))
        free = [p for p in range(len(caps)) if load[p] < caps[p]]
        spread = 1 + max(load) - min(load[p] for p in free)
        yield {
            p: sum(2 - Fraction(deg[end], deg[u] + deg[v]) for end in (u, v) if p in holds[end])
            + Fraction(11, 10) * (max(load) - load[p]) / spread
            for p in free
        }
        holds[u].add(chosen)
        holds[v].add(chosen)
        load[chosen] += 1


def mint(edges, caps, batch_size, start):
    k, result = len(caps), []
    while batch_size % k:
        batch_size += 1
    for first in range(0, len(edges), batch_size):
        room = [cap - result.count(p) for p, cap in enumerate(caps)]
        batch = slice(first, first + batch_size)
        result += _mint_batch(edges[batch], room, start[batch])
    return result


def _mint_batch(edges, room, start):
    k, profile = len(room), []
    b = Fraction(k**3 * len({end for edge in edges for end in edge}), 2 * len(edges) ** 2)

    def free():
        return [p for p in range(k) if profile.count(p) < room[p]]

    def cost(player, p):
        trial = moved(profile, player, p)
        together = [edge for edge, q in zip(edges, trial, strict=True) if q == p]
        shares = sum(Fraction(1, sum(end in edge for edge in together)) for end in edges[player])
        return b / k * len(together) / 2 + shares / 2

    for drawn in start:
        profile.append(drawn if drawn in free() else min(free(), key=profile.count))
    before = None
    while profile != before:
        before = list(profile)
        for player in range(len(edges)):
            choices = [profile[player], *free()]
            costs = [cost(player, p) for p in choices]
            profile[player] = choices[costs.index(min(costs))]
    return profile
