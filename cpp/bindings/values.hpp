// Python's plain data as a parameter tree.
#pragma once

#include <algorithm>
#include <limits>

#include "burstkit/models/parameters.hpp"
#include "common.hpp"

namespace burstkit::bindings {

inline bool is_number(py::handle object) {
  return PyFloat_Check(object.ptr()) || (PyLong_Check(object.ptr()) && !PyBool_Check(object.ptr()));
}

inline double to_number(py::handle object) {
  const double number = PyFloat_AsDouble(object.ptr());
  if (PyErr_Occurred() == nullptr) return number;
  PyErr_Clear();  // an integer too large for a double, which the range checks will name
  return std::numeric_limits<double>::infinity();
}

inline std::string to_text(py::handle object) {
  return object.attr("encode")("utf-8", "replace").cast<std::string>();
}

inline detail::Value to_value(py::handle object, int depth = 0) {
  using Kind = detail::Value::Kind;
  detail::require(depth < detail::Value::kMaxDepth, "the parameters are nested too deeply");
  detail::Value value;
  if (is_number(object)) {
    value.kind = Kind::number;
    value.number = to_number(object);
  } else if (py::isinstance<py::str>(object)) {
    value.kind = Kind::text;
    value.text = to_text(object);
  } else if (py::isinstance<py::list>(object)) {
    value.kind = Kind::list;
    const auto list = py::reinterpret_borrow<py::list>(object);
    const bool numeric = std::all_of(list.begin(), list.end(), is_number);
    for (const py::handle item : list) {
      if (numeric) {
        value.numbers.push_back(to_number(item));
      } else {
        value.items.push_back(to_value(item, depth + 1));
      }
    }
  } else if (py::isinstance<py::dict>(object)) {
    value.kind = Kind::object;
    for (const auto& [name, item] : py::reinterpret_borrow<py::dict>(object)) {
      value.names.push_back(to_text(py::str(name)));
      value.items.push_back(to_value(item, depth + 1));
    }
  }
  return value;
}

}  // namespace burstkit::bindings
