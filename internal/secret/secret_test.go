package secret

import (
	"slices"
	"strings"
	"testing"

	"github.com/pagebench/pagebench/internal/text"
)

// scripts has each secret as hunter2, or as a word that starts so.
var scripts = map[string]string{
	`mysql -uapp -phunter2 -P3306 shop`:                        `mysql -uapp -pMASKED -P3306 shop`,
	`docker exec db /usr/bin/mariadb-slap -p'hunter2 x' -c 8`:  `docker exec db /usr/bin/mariadb-slap -p'MASKED' -c 8`,
	`sysbench --mysql-password=hunter2 --threads=4 run`:        `sysbench --mysql-password=MASKED --threads=4 run`,
	`redis-server --requirepass hunter2 --port 0`:              `redis-server --requirepass MASKED --port 0`,
	`redis-cli -a hunter2 ping && ls -a here`:                  `redis-cli -a MASKED ping && ls -a here`,
	`PGPASSWORD=hunter2 psql -c 'select 1'`:                    `PGPASSWORD=MASKED psql -c 'select 1'`,
	`MYSQL_PWD="hunter2\"; x" AWS_SECRET_ACCESS_KEY=hunter2 a`: `MYSQL_PWD="MASKED" AWS_SECRET_ACCESS_KEY=MASKED a`,
	`psql "postgres://app:hunter2@x@$HOST:5432/db?a=b"`:        `psql "postgres://app:MASKED@$HOST:5432/db?a=b"`,
	`load redis://:hunter2/x@cache`:                            `load redis://:MASKED@cache`,
	`psql 'host=db password=hunter2$X user=app'`:               `psql 'host=db password=MASKED user=app'`,
	`app 'Server=db;Pwd=hunter2;Port=1'`:                       `app 'Server=db;Pwd=MASKED;Port=1'`,
	`curl -u app:hunter2 'http://h/?key=hunter2&page=2'`:       `curl -u app:MASKED 'http://h/?key=MASKED&page=2'`,
	`hey -H 'Authorization: Bearer hunter2' http://h:80/a@b`:   `hey -H 'Authorization: MASKED' http://h:80/a@b`,
	`curl -d '{"user": "a", "apiKey": "hunter2 x"}' h`:         `curl -d '{"user": "a", "apiKey": "MASKED"}' h`,
	`OPTS='-Ddb.password=hunter2 -Xmx1g' java --token hunter2`: `OPTS='-Ddb.password=MASKED -Xmx1g' java --token MASKED`,
	`app ghp_hunter2abcdefghijklmnopqrstuvwxyz`:                `app MASKED`,
	`app 'root:hunter2@tcp(db:3306)/shop'`:                     `app 'root:MASKED@tcp(db:3306)/shop'`,
	`sqlplus -s scott/hunter2@orcl`:                            `sqlplus -s scott/MASKED@orcl`,
	`mysql -e "create user a identified by 'hunter2'"`:         `mysql -e "create user a identified by 'MASKED'"`,
	`echo $(mysql -phunter2 -e 1)`:                             `echo $(mysql -pMASKED -e 1)`,
	`(mysql -phunter2) && f() { mysqldump -phunter2; }`:        `(mysql -pMASKED) && f() { mysqldump -pMASKED; }`,
	`SECRET_KEY_BASE=hunter2 API_KEY_2=hunter2 app`:            `SECRET_KEY_BASE=MASKED API_KEY_2=MASKED app`,
	`DB_PASSWORD_PROD=hunter2 app --password1 hunter2`:         `DB_PASSWORD_PROD=MASKED app --password1 MASKED`,
	`curl -su a:hunter2 --proxy-user b:hunter2 h`:              `curl -su a:MASKED --proxy-user b:MASKED h`,
	`curl --oauth2-bearer hunter2 h`:                           `curl --oauth2-bearer MASKED h`,
	`curl -H 'Authorization:Token hunter2' h`:                  `curl -H 'Authorization:MASKED' h`,
	`curl -d '{"password" : "hunter2"}' h`:                     `curl -d '{"password" : "MASKED"}' h`,
	"cd db\nmysql \\\n -phunter2":                              "cd db\nmysql \\\n -pMASKED",
}

func TestSecretsAreMaskedHoweverTheCommandIsQuoted(t *testing.T) {
	for script, want := range scripts {
		if got := MaskScript(script); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
		if got := MaskScript(want); got != want {
			t.Errorf("masked twice, %s became %s", want, got)
		}
		if got := MaskWords([]string{"sh", "-c", script}); got[2] != want {
			t.Errorf("after sh -c:\ngot  %s\nwant %s", got[2], want)
		}
		line := "A=1 sh -c " + text.QuoteOnOneLine(script)
		if got := MaskScript(line); got != "A=1 sh -c "+text.QuoteOnOneLine(want) {
			t.Errorf("in a line to apply, %s became %s", line, got)
		}
	}
}

func TestWhatIsNoSecretStays(t *testing.T) {
	for _, script := range []string{
		`sort --key=2,2n --key 3 big.txt`,
		`app --sort-key name --single-pass in.txt --per-token -o out 'Basic arithmetic'`,
		`app /tmp/mysql-data -parallel 'select 1 where l_order_key=5'`,
		`psql --no-password -p5432 shop`,
		`llama --max-tokens 100 --password-file /etc/pw --key-buffer-size=1G`,
		`python3 -c 'print(sorted(words, key=len))'`,
		`PGPASSWORD="$SECRET" mysql -p${PW} --password=$(cat file)`,
		`redis-benchmark -p 6379 -t get; PWD=/srv mkdir -p data`,
		`GLIBC_TUNABLES=glibc.malloc.hugetlb=1 curl http://127.0.0.1:8080/users/@me`,
	} {
		if got := MaskScript(script); got != script {
			t.Errorf("%s became %s", script, got)
		}
	}
}

func TestAnArgumentIsNoScript(t *testing.T) {
	got := MaskWords([]string{"app", "--password=two $WORDS; x", "API_TOKEN=$LITERAL", "--secret", "a'b"})
	if want := []string{"app", "--password=MASKED", "API_TOKEN=MASKED", "--secret", "MASKED"}; !slices.Equal(got, want) {
		t.Errorf("%q", got)
	}
}

func FuzzMask(f *testing.F) {
	for script := range scripts {
		f.Add(script)
	}
	f.Fuzz(func(t *testing.T, other string) {
		MaskScript(other)
		masked := MaskWords([]string{"app", other, "--password=hunter2" + other})
		if !strings.HasPrefix(masked[2], "--password="+Mask) {
			t.Errorf("%q", masked)
		}
	})
}
