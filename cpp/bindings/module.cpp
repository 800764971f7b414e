#include "burstkit/support/simd.hpp"
#include "common.hpp"

namespace burstkit::bindings {

// Each topic fills one submodule from its own file.
void bind_queue(py::module_ module);
void bind_fluid(py::module_ module);
void bind_models(py::module_ module);
void bind_markov(py::module_ module);
void bind_joint(py::module_ module);
void bind_noise(py::module_ module);
void bind_random(py::module_ module);
void bind_capture(py::module_ module);
void bind_text(py::module_ module);
void bind_rows(py::module_ module);

}  // namespace burstkit::bindings

PYBIND11_MODULE(_core, module) {
  using namespace burstkit::bindings;

  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      if (thrown) std::rethrow_exception(thrown);
    } catch (const burstkit::Error& error) {
      py::set_error(py::module_::import("burstkit._errors").attr("BurstkitError"), error.what());
    }
  });
  module.def("instruction_set", [] { return burstkit::detail::use_avx2() ? "avx2" : "baseline"; });
  bind_queue(module.def_submodule("queue"));
  bind_fluid(module.def_submodule("fluid"));
  bind_models(module.def_submodule("models"));
  bind_markov(module.def_submodule("markov"));
  bind_joint(module.def_submodule("joint"));
  bind_noise(module.def_submodule("noise"));
  bind_random(module.def_submodule("random"));
  bind_capture(module.def_submodule("capture"));
  bind_text(module.def_submodule("text"));
  bind_rows(module.def_submodule("rows"));
}
