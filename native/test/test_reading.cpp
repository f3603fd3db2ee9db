// No bytes that Python hands over may lead outside a buffer. The address sanitizer is the judge.
#include <random>

#include "rig.hpp"

namespace {

template <class Read>
bool is_refused(const Bytes& bytes, Read read) {
  try {
    read(bytes);
  } catch (const std::invalid_argument&) {
    return true;
  }
  return false;
}

Bytes with_law(bool plain) {
  Table t = table(Kind::kAnswer, 0, 1, kEpoch, {1, 2, 3, kSafe}, plain);
  t.law = law(kEpoch);
  t.blended = 2;
  return packed(holding(t));
}

}  // namespace

TEST(a_table_or_settings_cut_short_are_refused) {
  const auto each_cut_is_refused = [](const Bytes& whole, auto read) {
    CHECK(!is_refused(whole, read));
    for (auto end = whole.begin(); end != whole.end(); ++end) {
      CHECK(is_refused(Bytes(whole.begin(), end), read));
    }
  };
  Table into;
  each_cut_is_refused(packed(settings()), [](const Bytes& b) { read_settings(b.data(), b.size()); });
  each_cut_is_refused(with_law(true),
                      [&](const Bytes& b) { read_table(b.data(), b.size(), settings(), into); });
}

TEST(a_damaged_table_is_refused_or_can_be_sent) {
  std::mt19937 random(1);
  Settings s = settings(4);
  s.measurements = kMeasurements;
  FakePort port;
  Sender sender(s, port);
  int refused = 0;
  for (int trial = 0; trial < 5000; ++trial) {
    Bytes bytes = with_law(trial % 2);
    put(bytes, 4 * (random() % (bytes.size() / 4 - 1)), static_cast<std::int64_t>(random() % 120) - 10);
    Table t;
    if (is_refused(bytes, [&](const Bytes& b) { read_table(b.data(), b.size(), s, t); })) {
      ++refused;
      continue;
    }
    for (std::int64_t row = 0; row <= sender.last_row(t); ++row) {
      port.measurement = message(1, kEpoch);
      sender.send_between(t, row, 0.5, kEpoch);
    }
  }
  CHECK(1000 < refused && refused < 4000);
}
