// The vector loops of belief propagation: written once, compiled for each instruction set, and chosen at run time.
// Every variant does the same operations in the same order, so all give the same bits.
// Costs are in bits: a cost of 1 halves a weight.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <vector>
#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

#pragma GCC diagnostic ignored "-Wpsabi"
#define RX_INLINE __attribute__((always_inline)) inline

namespace railexpress {

constexpr int OPTIONS = 8;            // of a lot; one vector holds their weights
constexpr int GRID = 128;             // the steps into which a resource's free room is cut
constexpr int MOST_UNDECIDED = 511;   // of one resource, for the dynamic programme
constexpr float BITS = 1.442695f;     // in a natural unit

// A resource, as a constraint on the lots that might use it. They are its `count` edges from `begin`.
struct Factor {
    int32_t begin, count;
    float room;   // kg, less those of the lots that are sure to use it
    float price;  // money a kg, which the lots' weights already count
    float tilt;   // bits a kg on top of the price, at which the expected load would fit
};

struct MessageTuning {
    float coldness;  // bits a unit of money
    float power, damping, most_step, most_cost, certainty, exact_below, round_up, mean_kg;
};

struct Edges {
    const int32_t *lot;
    const uint8_t *options;  // a bit for each of the lot's options that uses the resource
    const float *kg;
    float *cost;  // the message: what using the resource costs the lot beyond the price
};

// One step of reinforcement. Each of the `copies` of the weights has had the messages of some factors.
struct Reinforcement {
    float *const *weights;
    int32_t copies;
    float *agreed;  // the weights from which the copies started
    const float *regret, *rate;
    uint8_t *alive, *best;
    float cooling, strength, most_push, dead;
};

namespace lanes {

typedef float Floats __attribute__((vector_size(32), aligned(4), may_alias));
typedef int32_t Ints __attribute__((vector_size(32), aligned(4), may_alias));
typedef float Half __attribute__((vector_size(16), aligned(4), may_alias));

RX_INLINE Floats &at(float *first) { return *(Floats *)first; }
RX_INLINE const Floats &at(const float *first) { return *(const Floats *)first; }
RX_INLINE Floats all(float value) { return Floats{} + value; }
RX_INLINE Floats positions() { return Floats{0, 1, 2, 3, 4, 5, 6, 7}; }
RX_INLINE Floats choose(Ints mask, Floats a, Floats b) { return (Floats)((mask & (Ints)a) | (~mask & (Ints)b)); }
RX_INLINE Floats only(Ints mask, Floats a) { return (Floats)(mask & (Ints)a); }
RX_INLINE Floats most(Floats a, Floats b) { return a > b ? a : b; }
RX_INLINE Floats least(Floats a, Floats b) { return a < b ? a : b; }
RX_INLINE Floats within(Floats a, float limit) { return least(most(a, all(-limit)), all(limit)); }
RX_INLINE Ints lanes_of(uint8_t bits) { return ((Ints{} + bits) & Ints{1, 2, 4, 8, 16, 32, 64, 128}) > 0; }

RX_INLINE float sum(Floats a) {
    const Half half = Half{a[0], a[1], a[2], a[3]} + Half{a[4], a[5], a[6], a[7]};
    const Half pairs = half + Half{half[2], half[3], half[2], half[3]};
    return pairs[0] + pairs[1];
}

RX_INLINE float highest(Floats a) {
    const Half low = {a[0], a[1], a[2], a[3]}, high = {a[4], a[5], a[6], a[7]}, half = low > high ? low : high;
    return std::max(std::max(half[0], half[1]), std::max(half[2], half[3]));
}

RX_INLINE uint8_t bits_of(Ints mask) { return sum(only(mask, Floats{1, 2, 4, 8, 16, 32, 64, 128})); }

RX_INLINE Floats root(Floats a) {
    float values[8];
    at(values) = a;
    for (int lane = 0; lane < 8; ++lane) values[lane] = __builtin_sqrtf(values[lane]);
    return at(values);
}

// To four digits. The maths library's would be slower, and would differ from one system to the next.
RX_INLINE Floats exp2(Floats x) {
    x = within(x, 120);
    const Floats shifted = x + 12582912.f, f = x - (shifted - 12582912.f);
    return (Floats)((Ints)(1 + f * (0.693121f + f * (0.242226f + f * 0.055922f))) + ((Ints)shifted << 23));
}

RX_INLINE Floats log2(Floats x) {
    const Ints exponent = ((Ints)x - 0x3f3504f3) >> 23;
    const Floats f = (Floats)((Ints)x - (exponent << 23)) - 1;
    return __builtin_convertvector(exponent, Floats) + f * (1.441760f + f * (-0.724904f + f * (0.517509f - f * 0.329628f)));
}

// log2 of E[exp(-price * (room - L)) where L <= room], for a normal load L around 0, by Boyd's Mills ratio.
RX_INLINE Floats normal_fit(Floats room, Floats deviation, float price) {
    const Floats z = room / deviation, t = price * deviation - z, size = most(t, -t), half = 0.5f * BITS * t * t;
    const Floats tail = 1.253314f / (2.141593f * size + root(size * size + 6.283185f));
    return log2(choose(t > 0, tail, 1 - tail * exp2(-half))) + only(t <= 0, half) - 0.5f * BITS * z * z;
}

// Tiny weights would otherwise be slow to multiply.
struct FlushToZero {
#if defined(__x86_64__)
    const unsigned saved = _mm_getcsr();
    FlushToZero() { _mm_setcsr(saved | 0x8040); }
    ~FlushToZero() { _mm_setcsr(saved); }
#endif
};

// Sends the messages of one factor after another. Its arrays have an entry for each edge of the factor.
class Messenger {
  public:
    Messenger(const Edges &edges, float *weights, const MessageTuning &tuning, int32_t most_edges)
        : edges(edges), weights(weights), tuning(tuning), stride(most_edges + 8), space(6 * stride),
          tails(2 * GRID * (std::min(most_edges, MOST_UNDECIDED) + 1)), undecided(stride), steps(stride) {
        belief = space.data(), in = belief + stride, out = in + stride;
        wanted = out + stride, fit_without = wanted + stride, fit_with = fit_without + stride;
    }

    RX_INLINE void send(Factor &factor) {
        count = factor.count, lot = edges.lot + factor.begin, options = edges.options + factor.begin;
        kg = edges.kg + factor.begin, cost = edges.cost + factor.begin, tilt = factor.tilt;
        gather();
        const float price = factor.price * tuning.coldness + tilt, deviation = __builtin_sqrtf(variance);
        const float free = factor.room - mean, unit = BITS / tuning.mean_kg;
        const bool roomy = free > 3 * deviation + tuning.mean_kg && price * tuning.mean_kg < 0.1f;
        if (roomy || spread > tuning.exact_below || !exact(factor.room, price / tuning.power))
            normal(free, price / tuning.power);
        scatter(price);
        const float excess = std::min(BITS / (price + 1e-9f), 2.5f * deviation) - free;
        const float newton = BITS * excess / (variance + 0.3f * tuning.mean_kg * tuning.mean_kg);
        factor.tilt += std::max(std::min(newton, unit), std::max(-unit, -price));
    }

  private:
    const Edges edges;
    float *const weights;
    const MessageTuning tuning;
    const int32_t stride;
    std::vector<float> space, tails;
    std::vector<int32_t> undecided, steps;
    float heads[2][2 * GRID] = {};
    float *belief, *in, *out, *wanted, *fit_without, *fit_with, *cost;
    const int32_t *lot;
    const uint8_t *options;
    const float *kg;
    int32_t count;
    float tilt, mean, variance, spread;

    // Each lot's `belief` that it uses the resource, and its chances to be `in` or `out` if only the tilt told it.
    RX_INLINE void gather() {
        for (int32_t e = 0; e < count; ++e) {
            const Floats weight = at(weights + (int64_t)OPTIONS * lot[e]);
            const Ints using_it = lanes_of(options[e]);
            in[e] = sum(only(using_it, weight)), out[e] = sum(only(~using_it, weight));
        }
        Floats means = {}, variances = {}, spreads = {};
        for (int32_t e = 0; e < count; e += 8) {
            const Ints real = positions() < (float)(count - e);
            const Floats with = only(real, at(in + e)) + 1e-30f, without = only(real, at(out + e)) + 1e-30f;
            const Floats share = with / (with + without), other = without / (with + without), w = at(kg + e);
            const Floats odds = share * exp2(within((at(cost + e) - tilt * w) * (1 / tuning.power), 60));
            const Floats scale = 1 / (odds + other), p = only(real, odds * scale), q = other * scale;
            at(belief + e) = share, at(in + e) = p, at(out + e) = q;
            means += p * w, variances += p * q * w * w, spreads += p * q;
        }
        mean = sum(means), variance = sum(variances), spread = sum(spreads);
    }

    // Where many lots are undecided, the load of the others is near to normal.
    RX_INLINE void normal(float free, float price) {
        for (int32_t e = 0; e < count; e += 8) {
            const Floats w = at(kg + e), p = at(in + e), room = free + p * w;
            const Floats others = most(variance - p * at(out + e) * w * w, Floats{});
            const Floats deviation = root(others + 0.2f * tuning.mean_kg * tuning.mean_kg);
            at(wanted + e) = normal_fit(room, deviation, price / BITS) - normal_fit(room - w, deviation, price / BITS);
        }
    }

    // Lists the lots whose belief is between the limits, and gives the kg of those above.
    RX_INLINE float classify(float low, float high, int32_t &listed) {
        float sure_kg = 0;
        listed = 0;
        for (int32_t e = 0; e < count; ++e) {
            sure_kg += belief[e] > high ? kg[e] : 0;
            undecided[listed] = e;
            listed += (belief[e] > low) & (belief[e] <= high);
        }
        return sure_kg;
    }

    // Otherwise a dynamic programme over the load sums the ways in which the others fit, less what they leave
    // unused at its price. `tails[j][l]` is that sum for the undecided lots from `j` on, after a load of `l`.
    RX_INLINE bool exact(float room, float price) {
        int32_t listed;
        float sure = tuning.certainty, free = room - classify(1 - sure, sure, listed);
        if (free < 0) free = room - classify(1 - tuning.certainty, sure = 2, listed);
        if (listed > MOST_UNDECIDED) return false;
        const float step = std::max(free, 1e-3f) / (GRID - 1), waste = std::min(price * step, 12.f), per_kg = 1 / step;
        for (int32_t e = 0; e < count; e += 8)
            *(Ints *)&steps[e] = __builtin_convertvector(least(at(kg + e) * per_kg + tuning.round_up, all(GRID)), Ints);

        float *tail = &tails[2 * GRID * listed];
        for (int l = 0; l < GRID; l += 8) at(tail + l) = exp2(most(waste * (positions() + (float)(l + 1 - GRID)), all(-90)) + 30);
        for (int32_t j = listed - 1; j >= 0; --j, tail -= 2 * GRID) {
            const int32_t e = undecided[j], shift = steps[e];
            const float p = in[e], q = out[e];
            for (int l = 0; l < GRID; l += 8) at(tail - 2 * GRID + l) = q * at(tail + l) + p * at(tail + l + shift);
        }
        for (int32_t e = 0; e < count; ++e) fit_without[e] = tail[0], fit_with[e] = tail[steps[e]];

        float *head = heads[0] + GRID, *next = heads[1] + GRID;
        std::fill(head, head + GRID, 0.f);
        head[0] = 1;
        for (int32_t j = 0; j < listed; ++j, std::swap(head, next)) {
            const int32_t e = undecided[j], shift = steps[e];
            const float p = in[e], q = out[e];
            Floats without = {}, with = {};
            tail += 2 * GRID;
            for (int l = 0; l < GRID; l += 8) {
                without += at(head + l) * at(tail + l), with += at(head + l) * at(tail + l + shift);
                at(next + l) = q * at(head + l) + p * at(head + l - shift);
            }
            fit_without[e] = sum(without), fit_with[e] = sum(with);
        }
        for (int32_t e = 0; e < count; e += 8) {
            const Floats with = at(fit_with + e), ratio = log2(at(fit_without + e) + 1e-36f) - log2(with + 1e-36f);
            const Floats as_before = (at(cost + e) - tilt * at(kg + e)) * (1 / tuning.power);
            at(wanted + e) = choose(at(belief + e) > sure, as_before, choose(with > 0, ratio, all(1e3f)));
        }
        return true;
    }

    // Moves each message towards the `wanted` one, and the lot's weights with it.
    RX_INLINE void scatter(float price) {
        for (int32_t e = 0; e < count; e += 8) {
            const Floats w = at(kg + e), target = within(most(tuning.power * at(wanted + e), -price * w), tuning.most_cost);
            const Floats change = within(tuning.damping * (target + tilt * w - at(cost + e)), tuning.most_step);
            at(cost + e) += only(positions() < (float)(count - e), change);
            at(wanted + e) = exp2(-change);
        }
        for (int32_t e = 0; e < count; ++e) {
            Floats &weight = at(weights + (int64_t)OPTIONS * lot[e]);
            weight = choose(lanes_of(options[e]), least(weight * wanted[e], all(1e30f)), weight);
        }
    }
};

RX_INLINE void send_messages(Factor *factors, int32_t count, const Edges &edges, float *weights, const MessageTuning &tuning) {
    const FlushToZero mode;
    int32_t most_edges = 0;
    for (int32_t f = 0; f < count; ++f) most_edges = std::max(most_edges, factors[f].count);
    Messenger messenger(edges, weights, tuning, most_edges);
    for (int32_t f = 0; f < count; ++f) messenger.send(factors[f]);
}

// Merges the copies, pushes each lot towards its best option, and drops the lots that have only one left.
RX_INLINE int32_t reinforce(int32_t *lots, int32_t count, const Reinforcement &r) {
    const FlushToZero mode;
    int32_t open = 0;
    for (int32_t position = 0; position < count; ++position) {
        const int32_t lot = lots[position];
        const int64_t first = (int64_t)OPTIONS * lot;
        const Floats agreed = at(r.agreed + first), inverse = 1 / (agreed + 1e-30f);
        Floats weight = agreed;
        for (int32_t copy = 0; copy < r.copies; ++copy)
            weight = least(weight * least(at(r.weights[copy] + first) * inverse, all(1e18f)), all(1e18f));
        Floats score = choose(agreed > 0, log2(weight + 1e-36f) - r.cooling * at(r.regret + first), all(-1e9f));
        score -= highest(score);
        r.best[lot] = __builtin_ctz(bits_of(score >= 0) | 1 << (OPTIONS - 1));
        score += r.strength * r.rate[lot] * most(score, all(-r.most_push));
        const uint8_t alive = r.alive[lot] = bits_of(score > -r.dead);
        weight = at(r.agreed + first) = only(score > -r.dead, exp2(score));
        for (int32_t copy = 0; copy < r.copies; ++copy) at(r.weights[copy] + first) = weight;
        lots[open] = lot;
        open += (alive & (alive - 1)) != 0;
    }
    return open;
}

}  // namespace lanes

struct BeliefLoops {
    void (*send_messages)(Factor *, int32_t, const Edges &, float *, const MessageTuning &);
    int32_t (*reinforce)(int32_t *, int32_t, const Reinforcement &);
};

#define RX_BELIEF_LOOPS(name, target)                                                                                 \
    target inline void send_##name(Factor *f, int32_t n, const Edges &e, float *w, const MessageTuning &t) {          \
        lanes::send_messages(f, n, e, w, t);                                                                          \
    }                                                                                                                 \
    target inline int32_t reinforce_##name(int32_t *lots, int32_t n, const Reinforcement &r) {                        \
        return lanes::reinforce(lots, n, r);                                                                          \
    }

RX_BELIEF_LOOPS(portable, )
#if defined(__x86_64__)
RX_BELIEF_LOOPS(avx2, __attribute__((target("avx2"))))
#endif

// Eight floats fill an AVX2 register, so wider ones gain nothing.
inline BeliefLoops belief_loops(const char *instruction_set) {
#if defined(__x86_64__)
    if (std::strcmp(instruction_set, "portable") && __builtin_cpu_supports("avx2")) return {send_avx2, reinforce_avx2};
#endif
    return {send_portable, reinforce_portable};
}

}  // namespace railexpress
