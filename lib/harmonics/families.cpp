#include "harmonics/families.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <set>
#include <tuple>
#include <utility>

#include "problem/types.hpp"

namespace ampctls::harmonics {
namespace {

// How far real partials may miss their multiples, as a share of their frequency (RMS), and the
// prior chance of each.
constexpr std::array<std::pair<double, double>, 6> kSpreads{
    {{0, 0.3}, {1e-5, 0.1}, {1e-4, 0.15}, {3e-4, 0.15}, {1e-3, 0.15}, {3e-3, 0.15}}};
constexpr double kStartSpreads[] = {1e-5, 3e-4, 3e-3};
// A search starts from each of the strongest tones at each low order, and refines the best starts.
constexpr std::size_t kStartTones = 24, kStartOrders = 12, kRefined = 4;
constexpr double kMemberPenalty =
    2;  // keeps out a stray tone that lies only roughly at a free order
// The tone of rank r stands for so many rivals as r to this power. Above 1, the false alarms of all
// ranks add up to a limit, and strong tones lose little to a crowd of weak ones.
constexpr double kRankPower = 1.7;
// The penalties bound the false-alarm rate loosely; this takes up the slack that trials show.
constexpr double kSlack = 10;

struct Tone : Line {
  int index;
  double density;     // of a chance tone's frequency
  double chance = 0;  // the log of its rivals in unit frequency

  double variance_with(double spread) const { return variance + square(spread * frequency); }
};
using Tones = std::vector<Tone>;

struct Start {
  double fundamental, variance, spread;
};

struct Scored {
  Family family;  // its members are places among the tones
  double score = -HUGE_VAL;
};

using Choice = std::pair<std::vector<int>, std::vector<std::int64_t>>;  // members and orders

double log_normal(double miss, double variance) {
  return -(square(miss) / variance + std::log(kTwoPi * variance)) / 2;
}

double order_of(double multiple) { return std::clamp(std::rint(multiple), 1.0, 1e15); }

// The next order is g higher with the chance 1 / g(g + 1), so high fundamentals win.
double gap_penalty(double gap) { return std::log(gap * (gap + 1)); }

std::vector<Start> starts_of(const Tones& tones) {
  std::vector<std::pair<double, Start>> all;
  for (const double spread : kStartSpreads) {
    for (std::size_t first = 0; first < std::min(tones.size(), kStartTones); ++first) {
      const double at = tones[first].frequency, own = tones[first].variance_with(spread);
      std::array<double, kStartOrders + 1> scores{};
      for (std::size_t n = 0; n < std::min(tones.size(), 2 * kStartTones); ++n) {
        const double ratio = tones[n].frequency / at;
        const double variance = tones[n].variance_with(spread) + square(ratio) * own;
        const double most = log_normal(0, variance) - tones[n].chance;
        for (std::size_t k = 1; k <= kStartOrders; ++k) {
          const double order = order_of(ratio * k);
          const double gain = most - square(tones[n].frequency - order * at / k) / variance / 2;
          if (gain > 0 && order != k) scores[k] += std::max(gain - std::log(order * k), 0.0);
        }
      }
      for (std::size_t k = 1; k <= kStartOrders; ++k) {
        if (scores[k] > 0) all.push_back({scores[k], {at / k, own / square(k), spread}});
      }
    }
  }
  std::stable_sort(all.begin(), all.end(), [](auto& a, auto& b) { return a.first > b.first; });
  // Every partial of a family starts the same one, so only the best of those is kept.
  std::vector<Start> starts;
  for (std::size_t n = 0; n < std::min(all.size(), 16 * kRefined) && starts.size() < kRefined;
       ++n) {
    const Start& start = all[n].second;
    const auto is_alike = [&](const Start& old) {
      return old.spread == start.spread &&
             std::abs(start.fundamental / old.fundamental - 1) <= 0.01;
    };
    if (std::none_of(starts.begin(), starts.end(), is_alike)) starts.push_back(start);
  }
  return starts;
}

// The likeliest tone at each order, up to the order at which the gaps cost too much.
Choice choose(const Tones& tones, const Start& start) {
  std::vector<std::tuple<double, double, int>> near;  // order, loss and place
  for (std::size_t n = 0; n < tones.size(); ++n) {
    const double order = order_of(tones[n].frequency / start.fundamental);
    const double variance = tones[n].variance_with(start.spread) + square(order) * start.variance;
    const double loss = tones[n].chance + kMemberPenalty -
                        log_normal(tones[n].frequency - order * start.fundamental, variance);
    if (loss < 0) near.emplace_back(order, loss, n);
  }
  std::sort(near.begin(), near.end());
  Choice choice;
  auto& [members, orders] = choice;
  double last = 0, sum = 0, best = -HUGE_VAL;
  std::size_t count = 0;
  for (const auto& [order, loss, n] : near) {
    if (order == last) continue;
    members.push_back(n), orders.push_back(order);
    sum -= loss + gap_penalty(order - last), last = order;
    if (sum > best) best = sum, count = members.size();
  }
  members.resize(count), orders.resize(count);
  std::int64_t common = 0;
  for (const std::int64_t order : orders) common = std::gcd(common, order);
  for (std::int64_t& order : orders) order /= common;
  return choice;
}

// Sets the likeliest fundamental and spread, and gives the log-likelihood over all of them.
double fit(const Tones& tones, const Choice& choice, Start& likeliest) {
  const auto& [members, orders] = choice;
  std::vector<double> fits;
  double best = -HUGE_VAL, sum = 0;
  for (const auto& [spread, prior] : kSpreads) {
    double information = 0, pull = 0;
    for (std::size_t k = 0; k < members.size(); ++k) {
      const double weight = orders[k] / tones[members[k]].variance_with(spread);
      information += weight * orders[k], pull += weight * tones[members[k]].frequency;
    }
    double own = std::log(prior) - log_normal(0, 1 / information);
    for (std::size_t k = 0; k < members.size(); ++k) {
      const Tone& tone = tones[members[k]];
      own +=
          log_normal(tone.frequency - orders[k] * pull / information, tone.variance_with(spread));
    }
    if (own > best) best = own, likeliest = {pull / information, 1 / information, spread};
    fits.push_back(own);
  }
  for (const double own : fits) sum += std::exp(own - best);
  return best + std::log(sum);
}

// Any few tones are multiples of some low frequency, so a missing one needs close orders.
bool may_lack_fundamental(const std::vector<std::int64_t>& orders) {
  if (orders.size() < 3) return false;
  std::vector<std::int64_t> gaps;
  for (std::size_t k = 1; k < orders.size(); ++k) gaps.push_back(orders[k] - orders[k - 1]);
  std::sort(gaps.begin(), gaps.end());
  return gaps[(gaps.size() - 1) / 2] + gaps[gaps.size() / 2] <= 4;
}

// Chooses the members and fits them in turn. A choice that an earlier start has `tried` would end
// as that did.
Scored refine(const Tones& tones, Start start, std::set<Choice>& tried) {
  std::vector<Choice> choices;
  double score = 0;
  while (choices.size() < 4) {
    Choice choice = choose(tones, start);
    if (choice.first.size() < 2 || tried.count(choice)) return {};
    if (!choices.empty() && choice == choices.back()) break;
    score = fit(tones, choices.emplace_back(std::move(choice)), start);
  }
  tried.insert(choices.begin(), choices.end());
  const auto& [members, orders] = choices.back();
  if (orders[0] > 1 && !may_lack_fundamental(orders)) return {};
  // The strongest partial may lie anywhere: it only sets the fundamental.
  const int lead = *std::min_element(members.begin(), members.end());
  for (std::size_t k = 0; k < members.size(); ++k) {
    score -= gap_penalty(orders[k] - (k ? orders[k - 1] : 0));
    score -= members[k] == lead ? kRankPower * std::log(lead + 1) - std::log(orders[k])
                                : tones[members[k]].chance;
  }
  return {{members, orders, start.fundamental, start.variance}, score};
}

// Once a family is certain, its own partials are no sign that tones are common.
Family complete(Tones tones, const Family& family) {
  const std::set<int> members(family.members.begin(), family.members.end());
  for (int n = 0, others = 0; n < static_cast<int>(tones.size()); ++n) {
    others += !members.count(n);
    tones[n].chance = std::log(std::max(others, 1) * tones[n].density);
  }
  double mean = 0, power = 0;
  for (std::size_t k = 0; k < members.size(); ++k) {
    const double miss =
        tones[family.members[k]].frequency / (family.orders[k] * family.fundamental) - 1;
    mean += miss / members.size(), power += square(miss) / members.size();
  }
  const double spread = std::sqrt(std::max(power - square(mean), 0.0));
  std::set<Choice> tried;
  const Family whole = refine(tones, {family.fundamental, family.variance, spread}, tried).family;
  return whole.members.size() > members.size() ? whole : family;
}

}  // namespace

std::vector<Family> find_families(const std::vector<Line>& lines, double span, double false_alarm) {
  Tones tones;
  for (const Line& line : lines) {
    // Real tones crowd at the low end of a span, so chance is not taken to be even.
    const double density = 1 / std::min({span, 3.0, 7 * line.frequency});
    tones.push_back({line, static_cast<int>(tones.size()), density});
  }
  std::vector<Family> families;
  while (tones.size() > 1) {
    for (std::size_t n = 0; n < tones.size(); ++n) {
      const double rivals = std::clamp(std::pow(n, kRankPower), 1.0, 2.0 * tones.size() - 2);
      tones[n].chance = std::log(rivals * tones[n].density);
    }
    std::set<Choice> tried;
    Scored best;
    for (const Start& start : starts_of(tones)) {
      if (Scored found = refine(tones, start, tried); found.score > best.score) best = found;
    }
    if (best.score < std::max(-std::log(kSlack * false_alarm), 1.0)) break;
    Family& family = families.emplace_back(complete(tones, best.family));
    for (int& member : family.members) member = std::exchange(tones[member].index, -1);
    const auto is_taken = [](const Tone& tone) { return tone.index < 0; };
    tones.erase(std::remove_if(tones.begin(), tones.end(), is_taken), tones.end());
  }
  return families;
}

}  // namespace ampctls::harmonics
