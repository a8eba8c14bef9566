"""Tables and figures from result files. A study is a module here with `Options` and `outputs`."""
