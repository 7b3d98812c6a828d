# Asterisk and callreel on one Linux host. Settings go in `.env` beside this file; see docs/install.md.
# Both use the host's network: SIP and RTP want no NAT, and callreel's AMI user is let in from loopback only.

x-callreel: &callreel
  build: ../..
  env_file: .env
  # These beat the file, since the volumes are mounted there.
  environment:
    CALLREEL_DATA_DIR: /var/lib/callreel
    CALLREEL_SPOOL_DIR: /var/spool/asterisk/callreel
  network_mode: host
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']

services:
  pbx-config:
    <<: *callreel
    command: [pbx-config, --out, /etc/callreel]
    healthcheck: { disable: true }
    volumes:
      - pbx-config:/etc/callreel
      - spool:/var/spool/asterisk/callreel

  asterisk:
    build: asterisk
    network_mode: host
    restart: unless-stopped
    cap_drop: [ALL]
    security_opt: ['no-new-privileges:true']
    depends_on:
      pbx-config: { condition: service_completed_successfully }
    # The dialplan names the tones and the spool, so each has the same path as on callreel's side.
    volumes:
      - pbx-config:/etc/callreel:ro
      - spool:/var/spool/asterisk/callreel
      - asterisk:/var/lib/asterisk

  callreel:
    <<: *callreel
    restart: unless-stopped
    depends_on:
      pbx-config: { condition: service_completed_successfully }
    volumes:
      - data:/var/lib/callreel
      - spool:/var/spool/asterisk/callreel
      - storage:/srv/callreel

  postgres:
    profiles: [workers]
    image: docker.io/library/postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: callreel
      # PostgreSQL refuses to start without one.
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-}
    ports: ['127.0.0.1:5432:5432']
    volumes:
      - postgres:/var/lib/postgresql/data

  worker:
    <<: *callreel
    profiles: [workers]
    command: [worker]
    restart: unless-stopped
    healthcheck: { disable: true }
    depends_on: [postgres]
    volumes:
      - storage:/srv/callreel

volumes:
  asterisk:
  # The signing and encryption keys are here, also with PostgreSQL. Back it up.
  data:
  pbx-config:
  postgres:
  spool:
  storage:
