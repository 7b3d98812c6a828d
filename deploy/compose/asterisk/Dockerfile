# Debian has Asterisk 22 in sid alone.
FROM docker.io/library/debian:sid-slim
# The user has callreel's number, so each can change the other's files in the spool.
RUN groupadd --gid 1000 asterisk \
  && useradd --uid 1000 --gid 1000 --home-dir /var/lib/asterisk --no-create-home asterisk \
  && apt-get update \
  && apt-get install --yes --no-install-recommends asterisk asterisk-modules asterisk-core-sounds-en-wav \
  && rm -rf /var/lib/apt/lists/* /etc/asterisk/* \
  && install -d -o asterisk -g asterisk /var/run/asterisk /var/spool/asterisk/callreel
COPY --chown=asterisk:asterisk etc /etc/asterisk
USER 1000:1000
CMD ["asterisk", "-f"]
