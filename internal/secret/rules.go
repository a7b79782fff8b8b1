package secret

import (
	"path"
	"regexp"
	"strings"

	"github.com/pagebench/pagebench/internal/text"
)

const qualifiers = `([-_.]?\d+|[-_.](base|base64|b64|hex|value|new|old|` +
	`prod|production|stage|staging|dev|test|live|admin|root|ro|rw))*`

var (
	// secretName matches the name of a flag, a variable, a header or a field. It must end in one of these words, or in
	// such a word and a number or a qualifier: --password-file and --max-tokens hold no secret, and DB_PASSWORD_PROD does.
	secretName = text.Pattern(`(?i:(password|passwd|passphrase|secret|token|credentials?|authorization|cookie|bearer|` +
		`authenticate|(api|access|secret|private|account|license)key|(require|store|key|db|pg|ssh)pass|masterauth|` +
		`[-_.](pass|pwd|pw|auth|key))` + qualifiers + `)$|^(KEY|PASS|AUTH|pass|[Pp]wd)$|[a-z](Key|Pass|Pwd)$`)
	// plainName matches the names in which such a word has another meaning.
	plainName = text.Pattern(`(?i)((sort|order|primary|foreign|partition|shard|cache|group|join|row|index)[-_.]?key|` +
		`(single|multi|one|two|first|second)[-_.]?pass|[-_.](per|eos|bos|pad|stop)[-_.]?token)$`)
	// namedValue matches NAME=VALUE and "NAME": "VALUE" inside a word. Its groups are the name and the value's three forms.
	namedValue = text.Pattern(`([\w.-]+)["']?(?:=|(?:["'][ \t]+)?:[ \t]*|[ \t]+=[ \t]*)(?:"([^"]*)"|'([^']*)'|([^\s&;]*))`)
	// leadingName matches a word that is one flag, variable or header with its value.
	leadingName = text.Pattern(`^([\w.-]+)(?:=|: |:\b)`)
	// scriptFlag matches the flag after which a shell takes a script.
	scriptFlag = text.Pattern(`^-[a-z]*c$`)
)

// secretShapes have the secret in their first group.
var secretShapes = []func() *regexp.Regexp{
	text.Pattern(`://[^\s/:]*:([^\s/]+|\d*[^\s/\d][^\s@]*)@`), // a URL's password, but not its port
	text.Pattern(`[^\s:=]+:(\S+)@(?:tcp|unix)\(`),             // that of Go's driver for MySQL
	text.Pattern(`[?&](?:key|sig|signature|auth|pwd)=([^\s&]+)`),
	text.Pattern(`(?i)\b(?:identified by|password)\s+'([^']+)'`), // SQL
	text.Pattern(`\bBearer ([\w.~+/=-]{8,})`),
	text.Pattern(`\bBasic ([\w+/]+[A-Z\d=][\w+/=]{4,})`), // Base64, and no plain word
	text.Pattern(`\b((?:gh[pousr]_|github_pat_|glpat-|xox[abprs]-|hf_|[sr]k_(?:live|test)_|sk-)[\w-]{20,})`),
	text.Pattern(`\b(A[KS]IA[0-9A-Z]{16}|AIza[\w-]{35}|eyJ[\w-]+\.eyJ[\w-]+\.[\w-]*)`),
}

// clients lists the programs that take a password without a name that says so.
// Each pattern is tried on two neighbouring words with a NUL between them, and has the secret in its first group.
var clients = []struct{ program, arguments func() *regexp.Regexp }{
	{
		text.Pattern(`(?i)^\$\{?(mysql|mariadb)|^(mysql|mariadb|mycli)` +
			`([a-z]*|-(admin|dump|slap|import|check|show))[-.\d]*$`),
		text.Pattern(`(?s)\x00-p(.+)`),
	},
	{
		text.Pattern(`^((redis|valkey|keydb)-(cli|benchmark)|memtier_benchmark)$`),
		text.Pattern(`(?s)^(?:-a|(?i:auth))\x00(.+)`),
	},
	{text.Pattern(`^(mongo\w*|cqlsh|sshpass)$`), text.Pattern(`(?s)(?:^-p\x00|\x00-p)(.+)`)},
	{
		text.Pattern(`^(curl|ab|hey)$`),
		text.Pattern(`(?s)(?:^(?:-[a-zA-Z]*[uU]|-[Aa]|--(?:proxy-)?user)\x00|` +
			`\x00(?:-[sSfkL]*u|--(?:proxy-)?user=))[^:]*:(.+)`),
	},
	{text.Pattern(`^(sqlplus|sqlldr|expdp|impdp|rman)$`), text.Pattern(`\x00[\w=#$]+/([^@\s]+)`)},
}

func isSecretName(name string) bool {
	return secretName().MatchString(name) && !plainName().MatchString(name)
}

// findInCommand marks the secrets in each word of one command.
func findInCommand(words []string) []marks {
	found := make([]marks, len(words))
	var clientRules []*regexp.Regexp
	previous := ""
	isSort := false // Its --key names a column.
	for i, word := range words {
		found[i] = findInWord(word, scriptFlag().MatchString(previous))
		if isSecretFlag(previous) && !strings.HasPrefix(word, "--") {
			found[i].set(0, len(word))
		}
		if isSort && (previous == "--key" || strings.HasPrefix(word, "--key=")) {
			found[i] = make(marks, len(word))
		}
		for _, rule := range clientRules {
			if match := rule.FindStringSubmatchIndex(previous + "\x00" + word); match != nil && match[2] > len(previous) {
				found[i].set(match[2]-len(previous)-1, match[3]-len(previous)-1)
			}
		}
		program := path.Base(word)
		for _, client := range clients {
			if client.program().MatchString(program) {
				clientRules = append(clientRules, client.arguments())
			}
		}
		isSort = isSort || program == "sort"
		previous = word
	}
	return found
}

// isSecretFlag reports whether the next word is a secret. A flag such as psql's --no-password takes no value.
func isSecretFlag(word string) bool {
	isFlag := strings.HasPrefix(word, "-") && !strings.Contains(word, "=")
	isSwitch := strings.HasPrefix(word, "--no-") || strings.HasPrefix(word, "--skip-")
	return isFlag && !isSwitch && isSecretName(word)
}

// findInWord marks the secrets that a word shows by itself.
func findInWord(word string, isScript bool) marks {
	found := make(marks, len(word))
	for _, shape := range secretShapes {
		for _, match := range shape().FindAllStringSubmatchIndex(word, -1) {
			found.set(match[2], match[3])
		}
	}
	hasSpace := strings.ContainsAny(word, " \t\n")
	if hasSpace {
		found.add(findInScript(word))
	}
	if hasSpace && isScript { // There a value ends with the shell's word, which findInScript has seen to.
		return found
	}
	if name := leadingName().FindStringSubmatch(word); name != nil && isSecretName(name[1]) {
		found.set(len(name[0]), len(word))
	}
	markNamedValues(word, found)
	return found
}

// markNamedValues also looks inside each value, which may be a list of further names and values.
func markNamedValues(word string, found marks) {
	for start := 0; start < len(word); {
		match := namedValue().FindStringSubmatchIndex(word[start:])
		if match == nil {
			return
		}
		if isSecretName(word[start+match[2] : start+match[3]]) {
			for group := 4; group < len(match); group += 2 {
				found.set(start+match[group], start+match[group+1]) // A group that did not match is empty.
			}
		}
		start += match[3]
	}
}
