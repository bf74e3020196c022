# shellcheck shell=bash
# Finds what tests/interop/install has installed. Source it from the root of a checkout.

source packaging/tools.sh
tools=$target/interop
need_go_and_maven
export PATH=$tools/bin:$tools/conda/bin:$tools/node_modules/.bin:$tools/prometheus/usr/bin:$PATH
