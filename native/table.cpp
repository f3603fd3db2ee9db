#include "table.hpp"

#include <stdexcept>

namespace symmpc {
namespace {

constexpr std::int64_t kFarthestAhead = 1 << 30;

void require(bool condition) {
  if (!condition) throw std::invalid_argument("malformed");
}

void require_inside(const Bytes& bytes, Span span) {
  const auto size = static_cast<std::int64_t>(bytes.size());
  require(span.at >= 0 && span.size >= 0 && span.size <= size && span.at <= size - span.size);
}

void require_inside_or_absent(const Bytes& bytes, Offset at, std::int64_t size = 8) {
  if (at != kAbsent) require_inside(bytes, {at, size});
}

void require_real(const Bytes& bytes, Span field) {
  require(field.size == 4 || field.size == 8);
  require_inside(bytes, field);
}

void require_reals(const Bytes& bytes, const std::vector<Span>& fields) {
  for (const Span field : fields) require_real(bytes, field);
}

// A number has 8 bytes. An array follows its length in bytes.
class Reader {
 public:
  Reader(const std::uint8_t* data, std::size_t size) : data_(data), left_(size) {}

  template <class... T>
  void operator()(T&... fields) {
    (read(fields), ...);
  }

  std::size_t count() {
    std::size_t count = 0;
    read(count);
    require(count <= left_);
    return count;
  }

  void finish() const { require(left_ == 0); }

 private:
  template <class T>
  void read(T& number) {
    static_assert(sizeof(T) == 8);
    copy(&number, sizeof number);
  }

  template <class T>
  void read(std::vector<T>& array) {
    const std::size_t bytes = count();
    require(bytes % sizeof(T) == 0);
    array.resize(bytes / sizeof(T));
    if (bytes) copy(array.data(), bytes);
  }

  void copy(void* into, std::size_t bytes) {
    require(bytes <= left_);
    std::memcpy(into, data_, bytes);
    data_ += bytes;
    left_ -= bytes;
  }

  const std::uint8_t* data_;
  std::size_t left_;
};

void read_forms(Reader& read, std::int64_t size, std::vector<std::vector<Message>>& forms) {
  forms.resize(read.count());
  for (auto& form : forms) {
    form.resize(read.count());
    require(!form.empty());
    for (Message& message : form) {
      read(message.publisher, message.stamp, message.valid_until, message.bytes, message.copies);
      require_inside_or_absent(message.bytes, message.stamp);
      require_inside_or_absent(message.bytes, message.valid_until);
      for (const Copy& copy : message.copies) {
        require_real(message.bytes, copy.field);
        require(0 <= copy.ahead && copy.ahead <= kFarthestAhead);
        require(0 <= copy.entry && copy.entry < size);
      }
    }
  }
}

void read_law(Reader& read, std::size_t size, Law& law) {
  read(law.entries);
  const std::size_t n = law.entries.size();
  if (!n) return;
  read(law.origin, law.step, law.states, law.gain, law.lower, law.upper, law.angles);
  read(law.example, law.stamp, law.shape);
  require(law.step > 0 && law.states.size() >= 2 * n && law.states.size() % n == 0);
  require(law.gain.size() == size * n && law.lower.size() == size && law.upper.size() == size);
  require(law.angles.size() == n);
  require_inside_or_absent(law.example, law.stamp);
  require_reals(law.example, law.entries);
  for (const Span span : law.shape) require_inside(law.example, span);
}

}  // namespace

Settings read_settings(const std::uint8_t* data, std::size_t size) {
  Reader read(data, size);
  Settings s{};
  read(s.period, s.deadline, s.lifetime, s.commands_per_period, s.size, s.status_publisher);
  read(s.clock, s.sim_time, s.measurements, s.solver_thread, s.entries, s.slopes);
  require(s.slopes.empty() || static_cast<std::int64_t>(s.slopes.size()) == s.size);
  for (const std::int64_t slope : s.slopes) require(kHeld <= slope && slope < s.size);
  require(s.commands_per_period > 0 && s.period >= s.commands_per_period && s.size >= 0);
  for (StatusForm& form : s.statuses) {
    read(form.bytes, form.stamp, form.sequence, form.latency, form.skipped, form.row, form.command);
    for (const Offset at : {form.stamp, form.sequence, form.latency, form.skipped, form.row}) {
      require_inside_or_absent(form.bytes, at);
    }
    require_inside_or_absent(form.bytes, form.command, 8 * s.size);
  }
  read.finish();
  return s;
}

void read_table(const std::uint8_t* data, std::size_t size, const Settings& settings, Table& t) {
  Reader read(data, size);
  read(t.kind, t.sequence, t.tick, t.time, t.planned, t.blended, t.latch_after, t.brief, t.plain);
  read(t.values);
  read_forms(read, settings.size, t.forms);
  read(t.halt_values);
  read_forms(read, settings.size, t.halts);
  const auto width = static_cast<std::size_t>(settings.size);
  read_law(read, width, t.law);
  read(t.status);
  read.finish();

  require(t.kind >= Kind::kAnswer && t.kind <= Kind::kRest && !t.forms.empty());
  require(!t.plain || (width && t.forms.size() == 2 && settings.entries.size() == width));
  const bool is_course = !settings.slopes.empty();
  require(!is_course || (t.forms.size() == 2 && !t.plain && !t.planned));
  const std::size_t rows = t.plain || is_course ? t.values.size() / width : t.forms.size();
  require(rows && t.values.size() == rows * width);
  require(0 <= t.planned && t.planned < static_cast<std::int64_t>(rows));
  require(0 <= t.blended && t.blended <= t.planned);
  require(t.halts.empty() || t.halts.size() == static_cast<std::size_t>(t.planned));
  require(t.halt_values.size() == t.halts.size() * width);
  if (t.plain) require_reals(t.forms[0][0].bytes, settings.entries);
}

}  // namespace symmpc
