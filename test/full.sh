#!/bin/sh
# Every test that `npm test` leaves out, on the build that is in dist. jest.config.js lists the suites.
suite() { TEST_SUITE=$1 nice -n "$2" npm run --silent jest; }

failed=0
# Tests on a PBX mostly wait, so the others use the time that they leave. At 18, they do not starve merges, which run at 19.
suite rest 18 &
suite pbx 0 || failed=1
wait $! || failed=1
# Audio is held to a few frames, which needs an idle machine.
suite audio 0 || failed=1
exit $failed
