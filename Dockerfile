# The full image has a compiler, for a platform on which better-sqlite3 has no ready binary.
FROM docker.io/library/node:24-bookworm AS build
WORKDIR /opt/callreel
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY tsconfig.json ./
COPY src src
RUN npm run build && npm prune --omit=dev --ignore-scripts && npm rebuild better-sqlite3

FROM docker.io/library/node:24-bookworm-slim
# A new volume takes its owner and mode from the folder that it is mounted on.
RUN apt-get update \
  && apt-get install --yes --no-install-recommends lame \
  && rm -rf /var/lib/apt/lists/* \
  && install -d -o node -g node -m 700 /var/lib/callreel /srv/callreel \
  && install -d -o node -g node -m 770 /var/spool/asterisk/callreel /etc/callreel
WORKDIR /opt/callreel
COPY --from=build /opt/callreel/node_modules node_modules
COPY --from=build /opt/callreel/dist dist
COPY package.json LICENSE NOTICES.md ./
COPY asterisk-conf asterisk-conf
RUN chmod +x dist/cli/main.js && ln -s /opt/callreel/dist/cli/main.js /usr/local/bin/callreel

ENV NODE_ENV=production CALLREEL_DATA_DIR=/var/lib/callreel
WORKDIR /var/lib/callreel
VOLUME /var/lib/callreel
# The user `node`, by number, so that an orchestrator can tell that it is not root.
USER 1000:1000
# Not /readyz: a restart does not fix a PBX or a database that is down.
HEALTHCHECK --interval=15s --timeout=5s --start-period=20s CMD ["node", "-e", "\
  const { CALLREEL_HTTP_HOST: host, CALLREEL_HTTP_PORT: port } = process.env; \
  http.get({ host: host || '127.0.0.1', port: port || 8090, path: '/healthz' }, \
    (answer) => process.exit(answer.statusCode === 200 ? 0 : 1))"]
ENTRYPOINT ["callreel"]
CMD ["serve"]
