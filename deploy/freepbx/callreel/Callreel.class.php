<?php

declare(strict_types=1);

namespace FreePBX\modules;

/** Passes FreePBX's dialplan through `callreel freepbx hook`, which holds the logic. */
class Callreel extends \FreePBX_Helpers implements \BMO
{
    private const FOLLOW_ME_KEYS = 'CALLREEL_FOLLOW_ME_KEYS';
    private const BLIND_TRANSFER = '*7';

    public function install(): void
    {
        $config = \FreePBX::Config();
        $config->define_conf_setting(self::FOLLOW_ME_KEYS, [
            'name' => 'Give the pause keys to Follow Me numbers',
            'description' => 'An outside number on the Follow Me list of an extension counts as that agent.',
            'category' => 'callreel',
            'module' => 'callreel',
            'type' => CONF_TYPE_BOOL,
            'value' => true,
            'defaultval' => true,
        ], true);

        // ARI would otherwise open on every address. If it is in use already, its address is the admin's choice.
        if (!$config->get('ENABLE_ARI') || !$config->get('HTTPENABLED')) {
            $this->changeSetting('HTTPBINDADDRESS', '127.0.0.1');
        }
        $this->changeSetting('HTTPENABLED', true);
        $this->changeSetting('ENABLE_ARI', true);

        // A phone's leg holds "#1" back while it could be the start of "##".
        $transfer = new \featurecode('core', 'blindxfer');
        if (strpos((string) $transfer->getCode(), '#') === 0) {
            out(sprintf('In-Call Asterisk Blind Transfer changes from %s to %s. Tell your agents.', $transfer->getCode(), self::BLIND_TRANSFER));
            $this->setConfig('blindxfer', $transfer->getCode());
            $transfer->setCode(self::BLIND_TRANSFER);
            $transfer->update();
        }
    }

    /** Whatever the admin has changed since stays as it is. */
    public function uninstall(): void
    {
        $config = \FreePBX::Config();
        foreach ($this->getAll('settings') as $name => $values) {
            if ($config->get($name) == $values['ours']) {
                $config->update($name, $values['theirs']);
            }
        }
        $transfer = new \featurecode('core', 'blindxfer');
        if ($this->getConfig('blindxfer') && $transfer->getCode() === self::BLIND_TRANSFER) {
            $transfer->setCode($this->getConfig('blindxfer'));
            $transfer->update();
        }
        $this->deleteAll();
        out('Without this module, FreePBX\'s own recorder obeys Force and Yes. The callreel service still serves its recordings, until root runs "systemctl disable --now callreel".');
        // The module must be removable after callreel itself has gone.
        try {
            $this->run('unhook', '');
        } catch (\RuntimeException $error) {
            out($error->getMessage() . ' Remove the lines marked "added by callreel" from the *_custom.conf files.');
        }
    }

    /** After every other module. */
    public static function myDialplanHooks(): int
    {
        return 9999;
    }

    public function doDialplanHook(\extensions &$ext, string $engine, int $priority): void
    {
        $ext->addGlobal(self::FOLLOW_ME_KEYS, \FreePBX::Config()->get(self::FOLLOW_ME_KEYS) ? '1' : '0');
        $dialplan = [];
        foreach ($ext->_exts as $context => $extensions) {
            foreach ($extensions as $exten => $steps) {
                $texts = array_map(fn (array $step): array => ['cmd' => $step['cmd']->output() ?? ''] + $step, array_values($steps));
                $dialplan[] = ['context' => (string) $context, 'exten' => (string) $exten, 'steps' => $texts];
            }
        }
        $site = [
            'dialplan' => $dialplan,
            'globals' => array_map('strval', $ext->_globals),
            'trunkUsers' => array_map('strval', array_column(\FreePBX::Core()->listTrunks(), 'usercontext')),
        ];
        $json = $this->run('hook', json_encode(self::recode($site, 'ISO-8859-1', 'UTF-8'), JSON_THROW_ON_ERROR));
        ['changed' => $changed, 'trunks' => $trunks] = self::recode(json_decode($json, true, 8, JSON_THROW_ON_ERROR), 'UTF-8', 'ISO-8859-1');
        // callreel's include file comes later, and adds these to CALLREEL_TRUNKS.
        $ext->addGlobal('CALLREEL_FREEPBX_TRUNKS', $trunks);
        foreach ($changed as ['context' => $context, 'exten' => $exten, 'steps' => $steps]) {
            $ext->_exts[$context][$exten] = array_map(fn (array $step): array => ['cmd' => new \extension($step['cmd'])] + $step, $steps);
        }
    }

    /** JSON must be UTF-8 and a dialplan need not be, so each byte travels as one character. */
    private static function recode(array $data, string $from, string $to): array
    {
        array_walk_recursive($data, fn (&$value) => $value = is_string($value) ? iconv($from, $to, $value) : $value);
        return $data;
    }

    /** @param bool|string $value */
    private function changeSetting(string $name, $value): void
    {
        $before = \FreePBX::Config()->get($name);
        if ($before != $value) {
            out(sprintf('The advanced setting %s changes to %s.', $name, $value === true ? 'Yes' : $value));
            $this->setConfig($name, ['theirs' => $before, 'ours' => $value], 'settings');
            \FreePBX::Config()->update($name, $value);
        }
    }

    /** A failure stops Apply Config, and Asterisk keeps the dialplan that it has. */
    private function run(string $verb, string $input): string
    {
        $file = __DIR__ . '/command.json';
        $callreel = is_readable($file) ? json_decode(file_get_contents($file)) : ['callreel'];
        $command = [...$callreel, 'freepbx', $verb, \FreePBX::Config()->get('ASTETCDIR')];
        [$stdin, $stdout, $stderr] = [tmpfile(), tmpfile(), tmpfile()];
        fwrite($stdin, $input);
        rewind($stdin);
        $process = proc_open(implode(' ', array_map('escapeshellarg', $command)), [$stdin, $stdout, $stderr], $pipes, '/');
        $status = $process ? proc_close($process) : -1;
        rewind($stdout);
        rewind($stderr);
        if ($status !== 0) {
            throw new \RuntimeException("callreel freepbx $verb failed: " . trim(stream_get_contents($stderr)));
        }
        return stream_get_contents($stdout);
    }
}
