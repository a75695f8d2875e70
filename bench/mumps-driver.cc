// Solves the system that `wavesweep export` writes with sequential MUMPS, in complex64.
//
//   mumps-driver FOLDER DATA SHAPE... [NAME=VALUE]...
//
// Writes the receiver data to DATA as raw complex64 [source][receiver], and prints its figures as
// JSON. Only the calls to MUMPS are timed. The settings are in `defaults` below.
#include <cmumps_c.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>
#include <cmath>
#include <complex>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <map>
#include <string>
#include <vector>

extern "C" char* openblas_get_corename();
extern "C" int openblas_get_num_threads();

namespace {

using Single = std::complex<float>;
using Double = std::complex<double>;
using Settings = std::map<std::string, double>;

// Any ICNTL or CNTL can be set too, as in icntl7=3.
const Settings defaults = {
    {"schur", 0},   // 1: get the receiver data alone, as a Schur complement
    {"block", 32},  // right-hand sides solved together
    {"leaf", 16},   // nodes in a box that is not dissected further
    {"icntl7", 1},  // the ordering is ours
    {"icntl6", 0},  // no permutation to a large diagonal,
    {"icntl8", 0},  // no scaling,
    {"icntl12", 1}, // and no compressed graph
    {"cntl1", 0.01}, // the pivot threshold
};

[[noreturn]] void fail(const std::string& message) {
  std::fprintf(stderr, "mumps-driver: %s\n", message.c_str());
  std::exit(1);
}

// A Matrix Market file in coordinate form, read as a stream.
struct MatrixFile {
  std::string path;
  std::ifstream input;
  bool symmetric, complex;
  long rows, columns, entries;

  explicit MatrixFile(const std::string& path) : path(path), input(path) {
    std::string line;
    std::getline(input, line);
    if (line.find("matrix coordinate") == line.npos) fail(path + " is not a coordinate matrix");
    symmetric = line.find("symmetric") != line.npos;
    complex = line.find("complex") != line.npos;
    while (input.peek() == '%') std::getline(input, line);
    input >> rows >> columns >> entries;
    std::getline(input, line);
  }

  // Calls visit(row, column, value) for each stored entry. Indices count from 1.
  template <class Visit>
  void forEach(Visit visit) {
    std::string line;
    for (long entry = 0; entry < entries; entry++) {
      if (!std::getline(input, line)) fail(path + " ends early");
      const char *at = line.data(), *end = at + line.size();
      auto read = [&](auto& number) {
        while (*at == ' ') at++;
        auto [next, error] = std::from_chars(at, end, number);
        if (error != std::errc()) fail(path + " has a bad line: " + line);
        at = next;
      };
      int row, column;
      double re, im = 0;
      read(row), read(column), read(re);
      if (complex) read(im);
      visit(row, column, Double(re, im));
    }
  }
};

// The weights of each source or receiver on the unknowns.
struct Weight {
  int unknown;
  Double value;
};
using Points = std::vector<std::vector<Weight>>;

Points readPoints(const std::string& path, bool byColumn) {
  MatrixFile file(path);
  Points points(byColumn ? file.columns : file.rows);
  file.forEach([&](int row, int column, Double value) {
    points[(byColumn ? column : row) - 1].push_back({byColumn ? row : column, value});
  });
  return points;
}

// Geometric nested dissection: a box's two halves come first, then the plane between them.
struct Dissection {
  using Corner = std::array<int, 3>;
  Corner shape;
  long leaf;
  std::vector<int>& position;
  int numbered = 0;

  void number(Corner lo, Corner hi) {
    for (int x = lo[0]; x < hi[0]; x++)
      for (int y = lo[1]; y < hi[1]; y++)
        for (int z = lo[2]; z < hi[2]; z++) position[(x * shape[1] + y) * shape[2] + z] = ++numbered;
  }

  void dissect(Corner lo, Corner hi) {
    const Corner sides = {hi[0] - lo[0], hi[1] - lo[1], hi[2] - lo[2]};
    if (long(sides[0]) * sides[1] * sides[2] <= leaf) return number(lo, hi);
    const int axis = std::max_element(sides.begin(), sides.end()) - sides.begin();
    const int middle = (lo[axis] + hi[axis]) / 2;
    auto with = [axis](Corner corner, int value) { return corner[axis] = value, corner; };
    dissect(lo, with(hi, middle));
    dissect(with(lo, middle + 1), hi);
    number(with(lo, middle), with(hi, middle + 1));
  }
};

// One symmetric MUMPS instance with the lower triangle of its matrix.
struct Mumps {
  CMUMPS_STRUC_C id = {};
  std::vector<int> rows, columns, position;
  std::vector<Single> values;
  std::array<double, 4> seconds = {};  // by job: 1 analysis, 2 factorization, 3 solve

  explicit Mumps(const Settings& settings) {
    id.comm_fortran = -987654, id.par = 1, id.sym = 2, id.job = -1;
    cmumps_c(&id);
    icntl(1) = icntl(2) = icntl(3) = -1;  // silence
    for (const auto& [name, value] : settings) {
      if (name.rfind("icntl", 0) == 0) icntl(std::stoi(name.substr(5))) = int(value);
      if (name.rfind("cntl", 0) == 0) id.cntl[std::stoi(name.substr(4)) - 1] = float(value);
    }
  }

  int& icntl(int number) { return id.icntl[number - 1]; }

  void add(int row, int column, Double value) {
    rows.push_back(row), columns.push_back(column), values.push_back(Single(value));
  }

  void run(int job) {
    const auto start = std::chrono::steady_clock::now();
    id.job = job;
    cmumps_c(&id);
    seconds[job] += std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    if (id.infog[0] < 0)
      fail("INFOG(1) = " + std::to_string(id.infog[0]) + ", INFOG(2) = " + std::to_string(id.infog[1]));
  }

  void factor() {
    id.n = position.size(), id.nnz = values.size(), id.perm_in = position.data();
    id.irn = rows.data(), id.jcn = columns.data(), id.a = pointer(values);
    run(1);
    run(2);
  }

  static mumps_complex* pointer(std::vector<Single>& values) {
    return reinterpret_cast<mumps_complex*>(values.data());
  }
};

// Solves for whole fields, a block of sparse right-hand sides at a time, and samples them.
// The last block's fields stay in `fields`.
std::vector<Single> solveInBlocks(Mumps& mumps, const Points& sources, const Points& receivers,
                                  size_t block, std::vector<Single>& fields) {
  mumps.factor();
  CMUMPS_STRUC_C& id = mumps.id;
  std::vector<Single> data;
  for (size_t first = 0; first < sources.size(); first += block) {
    const size_t count = std::min(block, sources.size() - first);
    std::vector<int> starts = {1}, rows;
    std::vector<Single> values;
    for (size_t source = first; source < first + count; source++) {
      for (auto [row, value] : sources[source]) rows.push_back(row), values.push_back(Single(value));
      starts.push_back(rows.size() + 1);
    }
    fields.resize(count * id.n);
    mumps.icntl(20) = 3;  // sparse, and prune the forward solve with it
    mumps.icntl(27) = count;
    id.nrhs = count, id.lrhs = id.n, id.rhs = Mumps::pointer(fields);
    id.nz_rhs = rows.size(), id.rhs_sparse = Mumps::pointer(values);
    id.irhs_ptr = starts.data(), id.irhs_sparse = rows.data();
    mumps.run(3);
    for (size_t column = 0; column < count; column++)
      for (const auto& receiver : receivers) {
        Double sum = 0;
        for (auto [row, value] : receiver) sum += value * Double(fields[column * id.n + row - 1]);
        data.push_back(Single(sum));
      }
  }
  return data;
}

// Borders A with C = [sources, receiversᵀ] and eliminates A alone, which leaves −CᵀA⁻¹C. No factor
// is kept and no field is formed, so there is no residual to check.
std::vector<Single> solveBySchur(Mumps& mumps, const Points& sources, const Points& receivers) {
  std::vector<int> border;
  for (const Points* points : {&sources, &receivers})
    for (const auto& point : *points) {
      const int variable = mumps.position.size() + 1;
      for (auto [unknown, value] : point) mumps.add(variable, unknown, value);
      mumps.position.push_back(variable), border.push_back(variable);
    }
  std::vector<Single> schur(border.size() * border.size()), data;
  mumps.icntl(19) = 1;  // the complement's lower triangle, by rows
  mumps.icntl(31) = 1;  // discard the factors
  mumps.id.size_schur = border.size(), mumps.id.listvar_schur = border.data();
  mumps.id.schur = Mumps::pointer(schur);
  mumps.factor();
  for (size_t source = 0; source < sources.size(); source++)
    for (size_t row = sources.size(); row < border.size(); row++)
      data.push_back(-schur[row * border.size() + source]);
  return data;
}

// The worst ‖b − Au‖/‖b‖ of the last few sources, in complex128 against the matrix as exported.
double worstResidual(MatrixFile matrix, const Points& sources, const std::vector<Single>& fields) {
  const size_t n = matrix.rows, count = std::min<size_t>(8, fields.size() / n);
  const Single* u = &fields[fields.size() - count * n];
  std::vector<Double> product(count * n);
  matrix.forEach([&](int row, int column, Double value) {
    for (size_t start = 0; start < count * n; start += n) {
      const size_t i = start + row - 1, j = start + column - 1;
      product[i] += value * Double(u[j]);
      if (matrix.symmetric && i != j) product[j] += value * Double(u[i]);
    }
  });
  double worst = 0;
  for (size_t k = 0; k < count; k++) {
    double size = 0, miss = 0;
    for (auto [row, value] : sources[sources.size() - count + k])
      product[k * n + row - 1] -= value, size += std::norm(value);
    for (size_t i = 0; i < n; i++) miss += std::norm(product[k * n + i]);
    if (!std::isfinite(miss)) return miss;
    worst = std::max(worst, std::sqrt(miss / size));
  }
  return worst;
}

// getrusage would count the memory of the process that started this one.
long peakBytes() {
  std::ifstream status("/proc/self/status");
  for (std::string line; std::getline(status, line);)
    if (line.rfind("VmHWM:", 0) == 0) return 1024 * std::stol(line.substr(6));
  fail("/proc/self/status has no VmHWM");
}

}  // namespace

int main(int argc, char** argv) {
  if (argc < 5) fail("usage: mumps-driver FOLDER DATA SHAPE... [NAME=VALUE]...");
  const std::string folder = argv[1];
  Settings settings = defaults;
  Dissection::Corner shape = {1, 1, 1};
  for (int at = 3, axis = 0; at < argc; at++) {
    const std::string word = argv[at];
    const size_t sign = word.find('=');
    if (sign == word.npos) shape.at(axis++) = std::stoi(word);
    else settings[word.substr(0, sign)] = std::stod(word.substr(sign + 1));
  }

  Mumps mumps(settings);
  MatrixFile matrix(folder + "/matrix.mtx");
  if (matrix.rows != long(shape[0]) * shape[1] * shape[2]) fail("the shape is not the matrix's");
  matrix.forEach([&](int row, int column, Double value) {
    if (matrix.symmetric || row >= column) mumps.add(row, column, value);
  });
  const Points sources = readPoints(folder + "/rhs.mtx", true);
  const Points receivers = readPoints(folder + "/receivers.mtx", false);
  mumps.position.resize(matrix.rows);
  Dissection{shape, long(settings["leaf"]), mumps.position}.dissect({0, 0, 0}, shape);

  std::vector<Single> fields;
  const auto data = settings["schur"] ? solveBySchur(mumps, sources, receivers)
                                      : solveInBlocks(mumps, sources, receivers, settings["block"], fields);
  const long peak = peakBytes();  // before the check, whose memory is not MUMPS's

  std::ofstream output(argv[2], std::ios::binary);
  output.write(reinterpret_cast<const char*>(data.data()), data.size() * sizeof(Single));
  if (!output.flush()) fail(std::string("cannot write ") + argv[2]);

  std::printf(R"({"version": "%s", "blas": "%s", "threads": %d, )", mumps.id.version_number,
              openblas_get_corename(), openblas_get_num_threads());
  std::printf(R"("analysis": %.4f, "factorization": %.4f, "solve": %.4f, "peakBytes": %ld)",
              mumps.seconds[1], mumps.seconds[2], mumps.seconds[3], peak);
  std::printf(R"(, "threshold": %g)", mumps.id.cntl[0]);
  if (!fields.empty()) {
    const double residual = worstResidual(MatrixFile(matrix.path), sources, fields);
    if (std::isfinite(residual)) std::printf(R"(, "residual": %.3e)", residual);
    else std::printf(R"(, "residual": null)");
  }
  std::puts("}");
}
