#!/bin/sh
# For `npm install --global git+URL`, which runs the build but does not install the tools for it.
set -eu
[ "${npm_config_global:-}" = true ] && [ ! -d node_modules/vite ] || exit 0

# Without it, npm installs a link to a folder that it then deletes.
if [ "${npm_config_install_links:-}" != true ]; then
  echo 'To install callreel globally from git, add --install-links.' >&2
  exit 1
fi
npm ci --global=false --prefix=. --ignore-scripts
