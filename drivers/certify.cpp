#include "bounds/certify.hpp"

#include "core/checks.hpp"
#include "input.hpp"
#include "job.hpp"
#include "method_options.hpp"
#include "result_summary.hpp"

namespace spca::cli {
namespace {

/// The best weights on the variables that --support names.
SparseVector named_support(const Arguments& arguments, const Job& job) {
  Indices variables;
  for (const std::string& name : arguments.texts("support")) variables.push_back(job.data().find_variable(name));
  make_set(variables);
  if (variables.size() < arguments.texts("support").size()) refuse("--support names a variable twice");
  return refit_support(job.prepared().matrix, variables).loading;
}

void run_certify(const Invocation& call) {
  const Arguments& arguments = call.arguments;
  if (arguments.has("result") == arguments.has("support")) refuse("give one of --result and --support");
  FitOptions options = parse_proof_options(arguments);
  const std::string output = arguments.has("output") ? checked_output(call) : "";
  // A result brings its own preprocessing, unless the command line sets one.
  Preprocessing preprocessing = parse_preprocessing(arguments);
  if (arguments.has("result") && preprocessing.center && !preprocessing.scale && !preprocessing.covariance) {
    preprocessing = stored_preprocessing(call.comm, arguments.required("result"));
    preprocessing.missing = parse_missing(arguments);
  }
  if (arguments.has("support")) options.cardinality = {std::ssize(arguments.texts("support"))};

  Job job(call, options, preprocessing);
  const StoredModel model = arguments.has("result")
                                ? read_model(arguments.required("result"), job.data())
                                : StoredModel{{}, {named_support(arguments, job)}, options.cardinality};
  const Result result = certify_loadings(job.prepared(), job.run(), model.loadings, model.requested_cardinalities);
  const RunRecord record = job.record();
  if (!output.empty()) job.write(output, kResultFormat, result, record);
  print_result(call, job.data(), result, record);
}

}  // namespace

Command certify_command() {
  return {"certify",
          "Say how far a result, or a list of variables, can be from the best",
          "INPUT (--result RESULT.h5 | --support NAME,NAME,...) [-o RESULT.h5]",
          "  mpirun -n 4 spca certify genes.h5 --result result.h5 -o certified.h5\n"
          "  spca certify genes.h5 --scale --support CD3D,CD3E,CD2,LCK\n",
          Options{{"result", "RESULT.h5", "A file from spca fit; its centring and scaling apply"},
                  {"support", "NAME,NAME,...", "The variables of one component; #N is the variable of index N"},
                  {"output,o", "RESULT.h5", "Store the loadings with their bounds"}} +
              bound_options() + proof_options() + job_options() + preprocessing_options(),
          run_certify};
}

}  // namespace spca::cli
