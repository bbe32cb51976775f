#include "kernels/kernels.hpp"

#include "tests/plain.hpp"

namespace ampctls::tests {
namespace {

using Single = std::complex<float>;

// Odd and even numbers of blocks, and one length at which `glide` starts afresh.
const std::vector<int> kWholeBlocks{kBlock, 2 * kBlock, 5 * kBlock, 259 * kBlock};
const std::vector<int> kAnyLengths{1, 7, 16, 17, 100};

void on_each_instruction_set(const std::vector<int>& lengths, void (*test)(Random&, int)) {
  const std::vector<std::string> names = kernels::instruction_sets();
  REQUIRE(!names.empty());
  for (const std::string& name : names) {
    kernels::use_instruction_set(name);
    Random random;
    for (const int length : lengths) {
      INFO(doctest::String(name.c_str()), ", length ", length);
      test(random, length);
    }
  }
  kernels::use_instruction_set("");
}

template <class T>
AlignedVector<T> uniform(Random& random, int length, double low, double high) {
  AlignedVector<T> values(length);
  for (T& value : values) value = static_cast<T>(random.uniform(low, high));
  return values;
}

TEST_CASE("kernels: phasors and atom equal the library's sine and cosine") {
  on_each_instruction_set(kWholeBlocks, [](Random& random, int length) {
    const auto first = uniform<double>(random, length, -9, 9);
    const auto second = uniform<double>(random, length, -9, 9);
    Signal phasors(length), atom(length);
    for (int m = 0; m < length; ++m) {
      phasors[m] = turned(first[m]), atom[m] = turned(0.3 * first[m] - 0.7 * second[m]);
    }
    const Columns out(length);
    kernels::phasors(first.data(), length, out);
    CHECK(largest_error(out.signal(), phasors) < 2e-14);
    kernels::atom(first.data(), second.data(), {0.3, -0.7}, length, out);
    CHECK(largest_error(out.signal(), atom) < 3e-14);
  });
}

TEST_CASE("kernels: glide equals the exponential of its quadratic") {
  on_each_instruction_set(kWholeBlocks, [](Random&, int length) {
    for (const double bend : {0.0, 3e-4}) {
      const Complex start(0.2, -1), rate(-bend * 3, 0.9);
      Signal plain(length);
      for (int m = 0; m < length; ++m) {
        plain[m] = std::exp(start + rate * (1.0 * m) + Complex(0, bend * m * m));
      }
      const Columns out(length);
      kernels::glide(start, rate, bend, length, out);
      CHECK(largest_error(out.signal(), plain) < 1e-10);
    }
  });
}

TEST_CASE("kernels: inner, energy, moments and add_scaled equal plain sums") {
  on_each_instruction_set(kWholeBlocks, [](Random& random, int length) {
    const Signal a = random.noise(length), b = random.noise(length);
    const auto t = uniform<double>(random, length, -1, 1);
    const auto u = uniform<double>(random, length, -1, 1);
    const Complex weight(0.4, -2);
    Signal plain(6), added(length);
    for (int m = 0; m < length; ++m) {
      const double factors[] = {1, t[m], u[m], t[m] * t[m], t[m] * u[m], u[m] * u[m]};
      for (int n = 0; n < 6; ++n) plain[n] += factors[n] * std::conj(a[m]) * b[m];
      added[m] = b[m] + weight * a[m];
    }
    const Columns x(a), y(b);
    const double tolerance = 1e-14 * length;
    CHECK(std::abs(kernels::inner(x, y, length) - plain[0]) < tolerance);
    CHECK(std::abs(kernels::energy(x, length) - energy_of(a)) < tolerance);
    Signal one_axis(3), two_axes(6);
    kernels::moments(x, y, t.data(), nullptr, length, one_axis.data());
    kernels::moments(x, y, t.data(), u.data(), length, two_axes.data());
    CHECK(largest_error(one_axis, {plain[0], plain[1], plain[3]}) < tolerance);
    CHECK(largest_error(two_axes, plain) < tolerance);
    kernels::add_scaled(x, weight, length, y);
    CHECK(largest_error(y.signal(), added) < 1e-14);
  });
}

TEST_CASE("kernels: stretch_moments equals plain sums over every stretch") {
  on_each_instruction_set({3 * kBlock}, [](Random& random, int length) {
    const Signal a = random.noise(length), b = random.noise(length);
    const auto weights = uniform<double>(random, length, 0, 1);
    const auto times = uniform<double>(random, length, -1, 1);
    const Columns x(a), y(b);
    for (int first = 0; first <= length; ++first) {
      Signal matches(3), energies(5);
      for (int last = first; last <= length; ++last) {
        Signal found(3);
        double own[5];
        kernels::stretch_moments(x, y, weights.data(), times.data(), first, last, found.data(),
                                 own);
        CHECK(largest_error(found, matches) < 1e-13);
        CHECK(largest_error(Signal(own, own + 5), energies) < 1e-13);
        for (int n = 0; n < 5 && last < length; ++n) {
          const double factor = weights[last] * std::pow(times[last], n);
          if (n < 3) matches[n] += factor * std::conj(a[last]) * b[last];
          energies[n] += factor * std::norm(a[last]);
        }
      }
    }
  });
}

TEST_CASE("kernels: tone_moments and add_tone equal sums over the tone's samples") {
  on_each_instruction_set(kWholeBlocks, [](Random& random, int length) {
    const Signal b = random.noise(length);
    const double step = 0.137;
    const Complex weight(0.4, -2);
    AlignedVector<double> times(length);
    Signal tone(length), plain(3), added(length), sums(3);
    for (int m = 0; m < length; ++m) {
      times[m] = m - (length - 1) / 2.0, tone[m] = turned(step * times[m]);
      for (int n = 0; n < 3; ++n) plain[n] += std::pow(times[m], n) * std::conj(tone[m]) * b[m];
      added[m] = b[m] + weight * tone[m];
    }
    const Columns head(Signal(tone.begin(), tone.begin() + kBlock)), y(b);
    kernels::tone_moments(head, turned(step * kBlock), y, times.data(), length, sums.data());
    for (int n = 0; n < 3; ++n)
      CHECK(std::abs(sums[n] - plain[n]) < 1e-13 * std::pow(length, n + 1));
    kernels::add_tone(head, turned(step * kBlock), weight, length, y);
    CHECK(largest_error(y.signal(), added) < 1e-11);
  });
}

TEST_CASE("kernels: split and interleave scale each sample, and split zeroes the padding") {
  on_each_instruction_set(kAnyLengths, [](Random& random, int length) {
    const Signal samples = random.noise(length);
    const std::vector<Single> singles(samples.begin(), samples.end());
    Signal plain(padded(length));
    for (int m = 0; m < length; ++m) plain[m] = 3.0 * samples[m];
    const Columns first(random.noise(padded(length))), second(random.noise(padded(length)));
    kernels::split(samples.data(), 3, length, first);
    kernels::split(singles.data(), 3, length, second);
    CHECK(largest_error(first.signal(), plain) == 0);
    CHECK(largest_error(second.signal(), plain) < 1e-6);
    std::vector<Single> back(length);
    kernels::interleave(first, 1 / 3.0, length, back.data());
    CHECK(largest_error(Signal(back.begin(), back.end()), samples) < 3e-7);
  });
}

TEST_CASE("kernels: largest_part finds the largest size, and a NaN of either sign") {
  on_each_instruction_set(kAnyLengths, [](Random& random, int length) {
    for (const double odd : {-77.0, 77.0, -HUGE_VAL, std::nan(""), -std::nan("")}) {
      for (const int place : {0, length / 2, length - 1}) {
        Signal samples = random.noise(length);
        samples[place] = place ? Complex(1, odd) : Complex(odd, 1);
        const std::vector<Single> singles(samples.begin(), samples.end());
        for (const double found : {kernels::largest_part(samples.data(), length),
                                   kernels::largest_part(singles.data(), length)}) {
          CHECK((std::isnan(odd) ? std::isnan(found) : found == std::abs(odd)));
        }
      }
    }
  });
}

TEST_CASE("kernels: power and hann_power equal their formulas") {
  on_each_instruction_set(kAnyLengths, [](Random& random, int length) {
    const Signal noise = random.noise(length + 4);
    const std::vector<Single> spectrum(noise.begin(), noise.end());
    std::vector<float> power(length, 7), hann(length);
    for (const int times : {1, 2}) {
      const float top = kernels::power(spectrum.data(), times == 2, length, power.data());
      CHECK(top == *std::max_element(power.begin(), power.end()));
      for (int i = 0; i < length; ++i) CHECK(power[i] == within(1e-6, times * std::norm(noise[i])));
    }
    kernels::hann_power(spectrum.data() + 2, length, hann.data());
    for (int i = 0; i < length; ++i) {
      const Complex windowed = noise[i + 2] / 2.0 - noise[i] / 4.0 - noise[i + 4] / 4.0;
      CHECK(std::abs(hann[i] - std::norm(windowed) / 0.375) < 5e-6);
    }
  });
}

TEST_CASE("kernels: local_maxima equals a plain scan, ties included") {
  on_each_instruction_set(kAnyLengths, [](Random& random, int length) {
    auto values = uniform<float>(random, length + 2, 0, 6);
    for (float& value : values) value = std::floor(value);
    const float* power = values.data() + 1;
    std::vector<int> plain, found(length);
    for (int i = 0; i < length; ++i) {
      if (power[i] > 3 && power[i] >= std::max(power[i - 1], power[i + 1])) plain.push_back(i);
    }
    found.resize(kernels::local_maxima(power, 3, length, found.data()));
    CHECK(found == plain);
  });
}

TEST_CASE("kernels: geometric_means is within 6% of the mean logarithm") {
  on_each_instruction_set(kAnyLengths, [](Random& random, int blocks) {
    const int each = kernels::kMeanPoints;
    auto power = uniform<float>(random, blocks * each, -20, 20);
    for (float& value : power) value = value < -15 ? 0 : std::exp(value);
    std::vector<float> means(blocks);
    kernels::geometric_means(power.data(), 1e-3f, blocks, means.data());
    for (int block = 0; block < blocks; ++block) {
      double sum = 0;
      for (int i = 0; i < each; ++i) sum += std::log(power[block * each + i] + 1e-3);
      CHECK(means[block] == within(0.06, std::exp(sum / each)));
    }
  });
}

TEST_CASE("kernels: running_median equals the middle of nine sorted values") {
  on_each_instruction_set(kAnyLengths, [](Random& random, int length) {
    const int room = 2 * padded((length + 1) / 2);
    const auto values = uniform<float>(random, room + 8, -1, 1);
    std::vector<float> medians(room);
    kernels::running_median(values.data() + 4, length, medians.data());
    for (int i = 0; i < length; ++i) {
      std::vector<float> nine(values.begin() + i, values.begin() + i + 9);
      std::sort(nine.begin(), nine.end());
      CHECK(medians[i] == nine[4]);
    }
  });
}

TEST_CASE("kernels: best_stretch equals a plain search, and ignores what follows the last place") {
  on_each_instruction_set(kAnyLengths, [](Random& random, int last) {
    const int room = last + 2 * kBlock;
    const auto re = uniform<float>(random, room, -3, 3), im = uniform<float>(random, room, -3, 3);
    auto gains = uniform<float>(random, room, 0, 5);
    std::fill(gains.begin() + last, gains.end(), 1e9f);
    for (const int direction : {1, -1}) {
      AlignedVector<float> own(room), values(room);
      for (int i = 0; i < room; ++i) own[i] = 0.5f * direction * i;
      const int found = kernels::best_stretch(re.data(), im.data(), own.data(), gains.data(), last,
                                              values.data());
      std::vector<double> plain(last);
      for (int i = 0; i < last; ++i) {
        plain[i] =
            gains[i] + (square(re[last] - re[i]) + square(im[last] - im[i])) * 2 / (last - i);
        CHECK(values[i] == within(1e-6, plain[i]));
      }
      CHECK(found == std::max_element(plain.begin(), plain.end()) - plain.begin());
    }
  });
}

TEST_CASE("kernels: dots and subtract equal plain matrix products") {
  on_each_instruction_set({2 * kBlock, 6 * kBlock}, [](Random& random, int length) {
    for (const int count : {0, 1, 2, 5}) {
      const auto columns = uniform<float>(random, count * length, -1, 1);
      const auto vector = uniform<float>(random, length, -1, 1);
      const auto weights = uniform<double>(random, count, -1, 1);
      std::vector<double> dots(count);
      AlignedVector<float> left(length);
      kernels::dots(columns.data(), count, vector.data(), length, dots.data());
      kernels::subtract(columns.data(), count, weights.data(), vector.data(), length, left.data());
      Signal plain_dots(count), plain_left(vector.begin(), vector.end());
      for (int c = 0; c < count; ++c) {
        for (int i = 0; i < length; ++i) {
          const double entry = columns[c * length + i];
          plain_dots[c] += entry * vector[i], plain_left[i] -= weights[c] * entry;
        }
      }
      CHECK(largest_error(Signal(dots.begin(), dots.end()), plain_dots) < 3e-6);
      CHECK(largest_error(Signal(left.begin(), left.end()), plain_left) < 1e-6);
    }
  });
}

}  // namespace
}  // namespace ampctls::tests
