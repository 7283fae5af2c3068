"""The benchmarks' inputs: public files fetched by address and checksum, and cases generated from them."""
