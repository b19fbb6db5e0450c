// From spectra to mel cepstra, with the noise removal of Sphinx's front end, which runs frame by frame.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace lvwfst {

// Tracks the noise in each band, subtracts it, masks what follows a loud onset, and applies the result as a smoothed
// gain. The constants are those that Sphinx models are trained with.
class NoiseRemover {
 public:
  void apply(std::vector<double>& energies) {
    constexpr double kMaxGain = 20, kPeakDecay = 0.85, kMaskedShare = 0.2, kMemory = 0.7;
    constexpr int kSmoothingReach = 4;
    int size = int(energies.size());
    if (bands_.empty())
      for (double energy : energies) bands_.push_back({energy, energy / kMaxGain, energy / kMaxGain, 0});
    gain_sums_.resize(size + 1);
    for (int i = 0; i < size; ++i) {
      Band& band = bands_[i];
      band.power = kMemory * band.power + (1 - kMemory) * energies[i];
      follow_valleys(band.noise, band.power);
      double signal = std::max(band.power - band.noise, 1.0);
      follow_valleys(band.floor, signal);
      band.peak *= kPeakDecay;
      double audible = std::max(signal < kPeakDecay * band.peak ? kMaskedShare * band.peak : signal, band.floor);
      band.peak = std::max(band.peak, signal);
      double gain = audible < kMaxGain * band.power ? audible / band.power : kMaxGain;
      gain_sums_[i + 1] = gain_sums_[i] + std::max(gain, 1 / kMaxGain);
    }
    for (int i = 0; i < size; ++i) {
      int low = std::max(i - kSmoothingReach, 0), high = std::min(i + kSmoothingReach + 1, size);
      energies[i] *= (gain_sums_[high] - gain_sums_[low]) / (high - low);
    }
  }

 private:
  struct Band {
    double power, noise, floor, peak;
  };

  // Rises slowly and falls fast.
  static void follow_valleys(double& envelope, double value) {
    envelope += (value >= envelope ? 0.005 : 0.5) * (value - envelope);
  }

  std::vector<Band> bands_;
  std::vector<double> gain_sums_;
};

class Cepstra {
 public:
  // `filters` is [bands][bins] and `transform` is [coefficients][bands]. Both must outlive this object.
  Cepstra(const float* filters, int bands, int bins, const float* transform, int coefficients, bool remove_noise)
      : filters_(filters),
        transform_(transform),
        bins_(bins),
        coefficients_(coefficients),
        remove_noise_(remove_noise),
        energies_(bands),
        logs_(bands),
        powers_(bins) {
    for (int band = 0; band < bands; ++band) {
      int low = 0, high = bins;
      while (low < high && filters[band * bins + low] == 0) ++low;
      while (low < high && filters[band * bins + high - 1] == 0) --high;
      spans_.push_back({low, high});
    }
  }

  // `spectra` holds each bin's real and imaginary part.
  void compute(const float* spectra, int frames, float* out) {
    int bands = int(spans_.size());
    for (int frame = 0; frame < frames; ++frame, spectra += 2 * bins_) {
      for (int bin = 0; bin < bins_; ++bin)
        powers_[bin] = spectra[2 * bin] * spectra[2 * bin] + spectra[2 * bin + 1] * spectra[2 * bin + 1];
      for (int band = 0; band < bands; ++band) {
        auto [low, high] = spans_[band];
        energies_[band] = dot(filters_ + band * bins_ + low, powers_.data() + low, high - low);
      }
      if (remove_noise_) noise_.apply(energies_);
      for (int band = 0; band < bands; ++band) logs_[band] = std::log(float(energies_[band] + 1e-4));
      for (int i = 0; i < coefficients_; ++i) *out++ = dot(transform_ + i * bands, logs_.data(), bands);
    }
  }

 private:
  static float dot(const float* a, const float* b, int size) {
    float sum = 0;
    for (int i = 0; i < size; ++i) sum += a[i] * b[i];
    return sum;
  }

  const float *filters_, *transform_;
  int bins_, coefficients_;
  bool remove_noise_;
  NoiseRemover noise_;
  std::vector<std::pair<int, int>> spans_;
  std::vector<double> energies_;
  std::vector<float> logs_, powers_;
};

}  // namespace lvwfst
