/** What the tests take from the host's own apt suite, beside Asterisk. */
export const PACKAGES = {
  age: ['age', 'openssl', 'unzip'],
  browser: ['chromium', 'fonts-inter'],
  codecs: ['lame', 'sox', 'ffmpeg'],
  faketime: ['libfaketime'],
  nginx: ['nginx-light'],
  pgbouncer: ['pgbouncer'],
  php: ['php-cli'],
  postgres: ['postgresql'],
  prometheus: ['prometheus'],
  s3: ['radosgw', 'ceph-mon', 'ceph-osd'],
  systemd: ['systemd'],
};
