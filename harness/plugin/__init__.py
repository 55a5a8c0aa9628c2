"""The pytest plugin. It does nothing to tests that use none of its fixtures."""

pytest_plugins = ["harness.plugin.hooks", "harness.plugin.parallel", "harness.plugin.fixtures"]
