"""The paper's genetic algorithms in plain Python, with lists and whole numbers.

It makes the same random draws as the kernel, so the two must agree bit for bit. It is also the baseline of
the speed benchmark.
"""

from bisect import bisect_right
from itertools import accumulate, pairwise
from math import sqrt
from typing import NamedTuple

WORD = 2**64 - 1


class Random:
    """SplitMix64."""

    def __init__(self, state):
        self.state = state

    @classmethod
    def of(cls, seed, generation, unit):
        return cls(cls(cls(seed).word() ^ (generation << 16 | unit)).word())

    def word(self):
        self.state = word = (self.state + 0x9E3779B97F4A7C15) & WORD
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 & WORD
        word = (word ^ word >> 27) * 0x94D049BB133111EB & WORD
        return word ^ word >> 31

    def below(self, bound):
        return (self.word() >> 32) * bound >> 32

    def uniform(self):
        return (self.word() >> 11) / 2**53


class Gene(NamedTuple):
    """`alternatives` holds (allele, resources, gain), in chronological order. Allele 0 is the virtual one."""

    weight: int
    rank: int
    alternatives: list


class Individual(NamedTuple):
    alleles: list
    rank: int
    gain: float


class Generation:
    def __init__(self, individuals, truncation_sigmas):
        self.individuals = individuals
        self.best = max(individuals, key=lambda one: (one.rank, one.gain))
        fitness = [one.gain for one in individuals if one.rank == self.best.rank]
        self.top, self.mean = self.best.gain, mean(fitness)
        self.converged = self.top - self.mean <= 1e-12 * abs(self.top)
        sigma = sqrt(mean([(value - self.mean) * (value - self.mean) for value in fitness]))
        self.floor = self.mean - truncation_sigmas * sigma
        self.wheel = list(accumulate(map(self.share, individuals)))

    def share(self, one):
        if one.rank < self.best.rank:
            return 0.0
        return 1.0 if self.converged else max(0.0, one.gain - self.floor)

    def spin(self, random):
        return self.individuals[bisect_right(self.wheel, random.uniform() * self.wheel[-1])]

    def adaptive_rate(self, fitness, fit, unfit):
        """Equations (16) and (17)."""
        if fitness < self.mean or self.converged:
            return unfit
        return fit * (self.top - fitness) / (self.top - self.mean)


class PlainGenetic:
    """Takes the alternatives and the items from a solve's state, and works out all else itself."""

    def __init__(self, state, columns, params):
        self.params = params
        self.options, self.seed = state.options.genetic, state.options.seed
        self.adaptive = state.options.algorithm == "adaptive-ga"
        self.capacity = state.capacity.tolist()
        items, used, row, gain = (
            state.items,
            columns.row_resource.tolist(),
            columns.row,
            columns.gain.tolist(),
        )
        rows = [used[begin:end] for begin, end in pairwise(columns.row_first.tolist())]
        self.genes, self.start, keys = [], [], []
        lots, start = state.best.plan.cut()
        for lot, (begin, end) in enumerate(pairwise(columns.first.tolist())):
            if begin == end:
                continue
            item, weight, rank = lots.item[lot], int(lots.weight_g[lot]), int(lots.rank[lot])
            grade, km = int(items.grade[item]), float(items.distance_km[item])
            alternatives = [(1 + c - begin, rows[row[c]], gain[c]) for c in range(begin, end)]
            self.genes.append(Gene(weight, rank, alternatives))
            paths = columns.path[begin:end].tolist()
            self.start.append(paths.index(start[lot]) + 1 if start[lot] >= 0 else 0)
            first = -int(items.rank[item])
            keys.append([(first, grade, -weight), (first, grade, -km), (first, grade), (first, -km)])
        self.keys = list(zip(*keys, strict=True))
        self.orders = [sorted(range(len(keys)), key=rule.__getitem__) for rule in self.keys]
        self.ranked = sum(gene.rank > 0 for gene in self.genes)

    def evolve(self, generations):
        """Yields the first population, then each generation."""
        sigmas = self.params.truncation_sigmas
        generation = Generation([self.founder(number) for number in range(self.options.population)], sigmas)
        yield generation
        for number in range(1, generations + 1):
            children = [generation.best]
            for couple in range(self.options.population // 2):
                children += self.mate(generation, Random.of(self.seed, number, couple))
            generation = Generation(children[: self.options.population], sigmas)
            yield generation

    def founder(self, number):
        random = Random.of(self.seed, 0, number)
        rule = random.below(len(self.orders))
        order, keys, lead = list(self.orders[rule]), self.keys[rule], 0
        for index in range(1, len(order)):
            if keys[order[index]] != keys[order[lead]]:
                lead = index
            else:
                other = lead + random.below(index - lead + 1)
                order[index], order[other] = order[other], order[index]
        return self.repair([0] * len(order) if number else list(self.start), order)

    def mate(self, generation, random):
        options, genes = self.options, self.genes
        parents = generation.spin(random), generation.spin(random)
        rate = options.crossover_rate
        if self.adaptive:
            rate = generation.adaptive_rate(max(one.gain for one in parents), options.k1, options.k3)
        cut = 1 + random.below(len(genes) - 1) if random.uniform() < rate and len(genes) > 1 else 0
        for head, tail in parents, parents[::-1]:
            alleles = head.alleles[:cut] + tail.alleles[cut:]
            rate = options.mutation_rate
            if self.adaptive:
                rate = generation.adaptive_rate(tail.gain, options.k2, options.k4)
            if self.mutate(alleles, rate, random) or cut:
                yield self.repair(alleles, self.orders[random.below(len(self.orders))])
            else:
                yield tail

    def mutate(self, alleles, rate, random):
        mutated = False
        for _ in range(min(self.params.mutation_trials, len(alleles))):
            if random.uniform() < rate:
                gene = random.below(len(alleles))
                allele = random.below(len(self.genes[gene].alternatives))
                alleles[gene] = allele + (allele >= alleles[gene])
                mutated = True
        return mutated

    def repair(self, alleles, order):
        room = list(self.capacity)
        for part in order[: self.ranked], order[self.ranked :]:
            virtual = [gene for gene in part if not alleles[gene]]
            self.keep_or_move(alleles, part, room)
            for gene in virtual:
                alleles[gene] = self.take_earliest(self.genes[gene], room)
        total_rank, total_gain = 0, 0.0
        for (_, rank, alternatives), allele in zip(self.genes, alleles, strict=True):
            if allele:
                total_rank += rank
                total_gain += alternatives[allele - 1][2]
        return Individual(alleles, total_rank, total_gain)

    def keep_or_move(self, alleles, order, room):
        """Each carried gene keeps its alternative if that fits, or takes the earliest that does."""
        for gene in order:
            weight, _, alternatives = self.genes[gene]
            if alleles[gene] and not take(room, alternatives[alleles[gene] - 1][1], weight):
                alleles[gene] = self.take_earliest(self.genes[gene], room)

    @staticmethod
    def take_earliest(gene, room):
        for allele, resources, gain in gene.alternatives:
            if (gene.rank or gain > 0) and take(room, resources, gene.weight):
                return allele
        return 0


def mean(values):
    """Adds from left to right like the kernel, which `sum` does not do in every version of Python."""
    *_, total = accumulate(values)
    return total / len(values)


def take(room, resources, weight):
    """Takes the room on these resources, if it is there."""
    if any(room[resource] < weight for resource in resources):
        return False
    for resource in resources:
        room[resource] -= weight
    return True
