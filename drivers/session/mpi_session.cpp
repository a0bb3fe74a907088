#include "session/mpi_session.hpp"

#include <mpi.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "session/launch.hpp"

namespace spca {
namespace {

/// Open MPI takes these for signs that srun started it, and then fails or waits for ranks that never come.
void forget_slurm_step() {
  std::vector<std::string> names{"SLURM_STEP_ID", "SLURM_STEPID"};
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    if (text.starts_with("PMI_") || (text.starts_with("PMIX_") && !text.starts_with("PMIX_MCA_"))) {
      names.emplace_back(text.substr(0, text.find('=')));
    }
  }
  for (const std::string& name : names) unsetenv(name.c_str());
}

/// Returns a new folder for Open MPI's files, if one can be made; it is not needed once MPI has started.
std::string prepare_lone_process() {
  forget_slurm_step();
  // It needs no helper daemon and no search for networks, which take most of a second.
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  setenv("OMPI_MCA_pml", "ob1", 0);
  setenv("OMPI_MCA_btl", "self", 0);
  // All lone processes have one job number, so one that ends would remove the folder of one that starts.
  std::error_code ignored;
  std::string folder = std::filesystem::temp_directory_path(ignored) / "spca-XXXXXX";
  if (mkdtemp(folder.data()) == nullptr) return "";
  setenv("OMPI_MCA_orte_tmpdir_base", folder.c_str(), 1);
  return folder;
}

}  // namespace

MpiSession::MpiSession(int& argc, char**& argv) {
  const std::string folder = Launch::of_this_process().has_process_manager ? "" : prepare_lone_process();
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  std::error_code ignored;
  if (!folder.empty()) std::filesystem::remove_all(folder, ignored);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
  MPI_Comm_size(MPI_COMM_WORLD, &size_);
}

MpiSession::~MpiSession() { MPI_Finalize(); }

void MpiSession::abort(int exit_code) const {
  if (size_ > 1) MPI_Abort(MPI_COMM_WORLD, exit_code);
  std::_Exit(exit_code);
}

}  // namespace spca
