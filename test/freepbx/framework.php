<?php

// A stand-in for the few parts of FreePBX that the module uses.
// Usage: framework.php MODULE_FILE VERB, with the state as JSON on standard input. It prints the new state.

declare(strict_types=1);

const CONF_TYPE_BOOL = 'bool';

set_error_handler(fn (int $level, string $message) => throw new ErrorException($message));
$state = json_decode(stream_get_contents(STDIN), true) + ['kept' => [], 'printed' => []];

function out(string $line): void
{
    $GLOBALS['state']['printed'][] = $line;
}

interface BMO
{
    public function install();
    public function uninstall();
}

class FreePBX
{
    public static function Config(): self
    {
        return new self();
    }

    public static function Core(): self
    {
        return new self();
    }

    public function listTrunks(): array
    {
        return $GLOBALS['state']['trunks'] ?? [];
    }

    public function get(string $name)
    {
        return $GLOBALS['state']['settings'][$name];
    }

    public function update(string $name, $value): void
    {
        $GLOBALS['state']['settings'][$name] = $value;
    }

    public function define_conf_setting(string $name, array $definition, bool $commit): void
    {
        $GLOBALS['state']['settings'][$name] ??= $definition['value'];
    }
}

class FreePBX_Helpers
{
    public function setConfig(string $name, $value, string $group = 'noid'): void
    {
        $GLOBALS['state']['kept'][$group][$name] = $value;
    }

    public function getConfig(string $name)
    {
        return $this->getAll('noid')[$name] ?? false;
    }

    public function getAll(string $group): array
    {
        return $GLOBALS['state']['kept'][$group] ?? [];
    }

    public function deleteAll(): void
    {
        $GLOBALS['state']['kept'] = [];
    }
}

class featurecode
{
    private string $code;

    public function __construct(string $module, private string $name)
    {
        $this->code = $GLOBALS['state'][$name];
    }

    public function getCode(): string
    {
        return $this->code;
    }

    public function setCode(string $code): void
    {
        $this->code = $code;
    }

    public function update(): void
    {
        $GLOBALS['state'][$this->name] = $this->code;
    }
}

class extension
{
    public function __construct(private $text)
    {
    }

    public function output()
    {
        return $this->text;
    }
}

class extensions
{
    public array $_exts = [];
    public array $_globals = ['MIXMON_BEEP' => '', 'ALLOW_SIP_ANON' => 'no'];

    public function __construct(string $dialplan)
    {
        $this->_globals = ($GLOBALS['state']['globals'] ?? []) + $this->_globals;
        foreach (explode("\n", $dialplan) as $line) {
            if (preg_match('/^\[(.*)\]/', $line, $found)) {
                $context = $found[1];
            } elseif (preg_match('/^(?:exten => (.+?),1| same => n)(?:\((\w+)\))?,(.*)/', $line, $found)) {
                $exten = $found[1] === '' ? $exten : " $found[1] ";
                $step = ['basetag' => $found[1] === '' ? 'n' : '1', 'tag' => $found[2], 'addpri' => false];
                $this->_exts[$context][$exten][] = $step + ['cmd' => new extension($found[3])];
            }
        }
    }

    public function addGlobal(string $name, string $value): void
    {
        $this->_globals[$name] = $value;
    }

    public function text(): string
    {
        $text = "[globals](+)\n";
        foreach ($this->_globals as $name => $value) {
            $text .= "$name = $value\n";
        }
        foreach ($this->_exts as $context => $extensions) {
            $text .= "[$context]\n";
            foreach ($extensions as $exten => $steps) {
                foreach ($steps as ['basetag' => $priority, 'tag' => $tag, 'cmd' => $cmd]) {
                    $text .= sprintf("exten => %s,%s%s,%s\n", trim($exten), $priority, $tag ? "($tag)" : '', $cmd->output());
                }
            }
        }
        return $text;
    }
}

/** What FreePBX's Backup module gives to the two classes of ours. */
class BackupModule
{
    public function addDependency(string $module): void
    {
        $GLOBALS['state']['backup']['after'][] = $module;
    }

    public function addConfigs(array $configs): void
    {
        $GLOBALS['state']['backup']['configs'] = $configs;
    }

    public function getConfigs(): array
    {
        return $GLOBALS['state']['backup']['configs'];
    }

    public function dumpAdvancedSettings(): array
    {
        return array_filter($GLOBALS['state']['settings'], fn ($name) => str_starts_with($name, 'CALLREEL_'), ARRAY_FILTER_USE_KEY);
    }

    public function dumpKVStore(): array
    {
        return $GLOBALS['state']['kept'];
    }

    public function importAll(array $configs): void
    {
        $GLOBALS['state']['settings'] = $configs['settings'] + $GLOBALS['state']['settings'];
        $GLOBALS['state']['kept'] = array_replace_recursive($GLOBALS['state']['kept'], $configs['kvstore']);
    }
}
class_alias('BackupModule', 'FreePBX\modules\Backup\BackupBase');
class_alias('BackupModule', 'FreePBX\modules\Backup\RestoreBase');

require $argv[1];
$module = new FreePBX\modules\Callreel();
if ($argv[2] === 'reload') {
    $ext = new extensions(base64_decode($state['dialplan']));
    $module->doDialplanHook($ext, 'asterisk', $module::myDialplanHooks());
    $state['dialplan'] = base64_encode($ext->text());
} elseif ($argv[2] === 'backup') {
    require dirname($argv[1]) . '/Backup.php';
    (new FreePBX\modules\Callreel\Backup())->runBackup('job', 'transaction');
} elseif ($argv[2] === 'restore') {
    require dirname($argv[1]) . '/Restore.php';
    $module->uninstall();
    $module->install();
    (new FreePBX\modules\Callreel\Restore())->runRestore();
} else {
    $module->{$argv[2]}();
}
echo json_encode($state);
