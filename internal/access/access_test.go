package access_test

import (
	"encoding/base64"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/regent-pce/regent/internal/access"
	"github.com/regent-pce/regent/internal/credential"
	"github.com/regent-pce/regent/internal/testbed"
	"github.com/regent-pce/regent/internal/testenv"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t *testing.T, path, content string) {
	t.Helper()
	check(t, os.WriteFile(path, []byte(content), 0o600))
}

func open(t *testing.T, config access.Config) (*access.Gate, *testbed.Transcript) {
	t.Helper()
	log := new(testbed.Transcript)
	gate, err := access.NewGate(log.Logger(), config)
	check(t, err)
	return gate, log
}

// who returns "NAME ROLE", or the error.
func who(t *testing.T, gate *access.Gate, token string, names ...string) string {
	caller, err := gate.Identify(t.Context(), access.Credentials{Token: token, Names: names})
	if err != nil {
		return err.Error()
	}
	return fmt.Sprint(caller.Name, " ", caller.Role, map[bool]string{true: " replica"}[caller.Replica])
}

func expect(t *testing.T, got, pattern string) {
	t.Helper()
	if !regexp.MustCompile(pattern).MatchString(got) {
		t.Errorf("got %q, want %s", got, pattern)
	}
}

func TestTheManualsFile(t *testing.T) {
	manual, err := os.ReadFile("../../docs/security.md")
	check(t, err)
	realm := testbed.NewRealm(t, "")
	write(t, realm.AuthFile, string(regexp.MustCompile("(?s)```yaml\n(certificates:.*?)```").FindSubmatch(manual)[1]))
	const token = "0123456789abcdef"
	write(t, realm.TokenFile("ci"), token)
	gate, _ := open(t, realm.Access())

	expect(t, who(t, gate, token), "^token:ci operator$")
	expect(t, who(t, gate, "", "laptop.example.net", "alice@example.net"), "^certificate:alice@example.net admin$")
	expect(t, who(t, gate, "", "pce-1", "regent-replica"), "^certificate:pce-1 none replica$")
	expect(t, who(t, gate, "", "ci"), "^certificate:ci none$")
	expect(t, who(t, gate, token, "regent-replica", "alice@example.net"), "^token:ci operator$")
	expect(t, who(t, gate, token[1:], "alice@example.net"), "^the token is not known$")
	expect(t, who(t, gate, ""), "is required$")
}

func TestARevokedTokenStopsNoRestart(t *testing.T) {
	realm := testbed.NewRealm(t, "")
	revoked := realm.Token("admin").Token
	check(t, os.Remove(realm.TokenFile("admin")))
	gate, log := open(t, realm.Access())
	expect(t, log.String(), "a token is refused.*token:admin.*no such file")
	expect(t, who(t, gate, revoked), "not known")
	expect(t, who(t, gate, realm.Token("viewer").Token), "token:viewer viewer")
}

func TestANoBreakSpaceIsPointedOut(t *testing.T) {
	realm := testbed.NewRealm(t, "")
	write(t, realm.AuthFile, "certificates: [{name: Ann\u00a0Lee, role: admin}]\n"+
		"oidc: {issuer: 'https://login.test', audience: a, roles: {Net\u00a0Ops: viewer}}")
	gate, log := open(t, realm.Access())
	expect(t, log.String(), "(?s)no-break space.*line=1.*no-break space.*line=2")
	expect(t, who(t, gate, "", "Ann Lee"), " none$")
}

func TestFaultsOfTheAuthFile(t *testing.T) {
	realm := testbed.NewRealm(t, "")
	config := realm.Access()
	write(t, realm.TokenFile("short"), "sesame-15-chars")
	write(t, realm.TokenFile("spaced"), "Bearer open-sesame-open")
	const oidc = "oidc: {audience: a, roles: {}, "
	for content, want := range map[string]string{
		"":                                      `:1: the file is empty`,
		"open-sesame":                           `:1: expected fields`,
		"{}\n---\n{}":                           `:3: a second document`,
		"certificate: []":                       `did you mean "certificates"`,
		"certificates: [{name: a}]":             `role is missing`,
		"certificates: [{name: a, role: root}]": `"root" is not a role`,
		"certificates: [{name: a, role: none}]": `"none" is not a role`,
		"certificates: [{name: '', role: admin}]":                                                         `name: is empty`,
		"certificates:\n- {name: a, role: viewer}\n- {name: a, role: admin}":                              `:3: certificates\[1\]: "a" is listed twice`,
		"tokens: [{name: a, role: admin, token: open-sesame}]":                                            `token: unknown field; expected one of name, role, file`,
		"tokens: [{name: a, role: admin, file: short.token}]":                                             `fewer than 16 characters`,
		"tokens: [{name: a, role: admin, file: spaced.token}]":                                            `has a space`,
		"tokens: [{name: a, role: viewer, file: admin.token}, {name: b, role: admin, file: admin.token}]": `the same token as "token:a"`,
		"oidc: {issuer: 'https://login.test', roles: {}}":                                                 `audience is missing`,
		oidc + "issuer: 'http://login.test'}":                                                             `expected an https:// URL`,
		oidc + "issuer: 'https://login.test', ca: admin.token}":                                           `holds no PEM certificate`,
	} {
		write(t, realm.AuthFile, content)
		_, err := access.NewGate(slog.Default(), config)
		if expect(t, fmt.Sprint(err), want); strings.Contains(fmt.Sprint(err), "sesame") {
			t.Errorf("a secret is shown: %v", err)
		}
	}

	write(t, realm.AuthFile, "replicas: [a]")
	config.TLS.CA = ""
	_, err := access.NewGate(slog.Default(), config)
	expect(t, fmt.Sprint(err), "without --tls-ca")
	_, err = access.NewGate(slog.Default(), access.Config{TLS: credential.TLSFiles{CA: realm.File}})
	expect(t, fmt.Sprint(err), "needs both --tls-cert and --tls-key")
}

func TestReloading(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		realm := testbed.NewRealm(t, "")
		gate, log := open(t, realm.Access())
		later := func(token string, names ...string) string {
			time.Sleep(time.Second)
			return who(t, gate, token, names...)
		}
		old, fresh := realm.Token("admin").Token, realm.Token("successor").Token

		write(t, realm.TokenFile("admin"), fresh)
		expect(t, later(old), "not known")
		expect(t, later(fresh), "token:admin admin")

		check(t, os.Remove(realm.TokenFile("admin")))
		expect(t, later(fresh), "not known")
		expect(t, later(realm.Token("viewer").Token), "token:viewer viewer")
		write(t, realm.TokenFile("admin"), fresh)
		expect(t, later(fresh), "token:admin admin")

		write(t, realm.AuthFile, "certificates: [{name: admin, role: veiwer}]")
		expect(t, later("", "admin"), "certificate:admin admin")
		expect(t, log.String(), `previous ones stay in use.*veiwer`)
		write(t, realm.AuthFile, "certificates: [{name: admin, role: viewer}]")
		expect(t, later("", "admin"), "certificate:admin viewer")
		expect(t, later(fresh), "not known")
	})
}

func TestOIDC(t *testing.T) {
	type claims = map[string]any
	issuer, other := testbed.StartIssuer(t), testbed.StartIssuer(t)
	gate, _ := open(t, testbed.NewRealm(t, issuer.Section()).Access())
	good := strings.Split(issuer.Token("viewers", nil), ".")
	promoted := strings.Split(issuer.Token("admins", nil), ".")[1]
	unsigned := base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`))
	for token, want := range map[string]string{
		issuer.Token("operators", nil):                                           "^oidc:alice operator$",
		issuer.Token("", claims{"groups": []any{"admins", 7, "viewers"}}):        "^oidc:alice admin$",
		issuer.Token("", claims{"groups": "viewers"}):                            "^oidc:alice viewer$",
		issuer.Token("", claims{"groups": nil}):                                  "^oidc:alice none$",
		issuer.Token("admins", claims{"sub": ""}):                                `no claim "sub"`,
		issuer.Token("admins", claims{"aud": "wiki"}):                            "expected audience",
		issuer.Token("admins", claims{"iss": other.URL()}):                       "different provider",
		issuer.Token("admins", claims{"exp": time.Now().Add(-time.Hour).Unix()}): "expired",
		issuer.Token("admins", claims{"exp": nil}):                               "not valid",
		issuer.Token("admins", claims{"nbf": time.Now().Add(time.Hour).Unix()}):  "not before",
		other.Token("admins", claims{"iss": issuer.URL()}):                       "failed to verify",
		good[0] + "." + promoted + "." + good[2]:                                 "failed to verify",
		unsigned + "." + promoted + ".":                                          "malformed",
	} {
		expect(t, who(t, gate, token), want)
	}

	gate, _ = open(t, testbed.NewRealm(t, issuer.Section()+"  rolesClaim: realm.roles\n  nameClaim: mail.test/name\n").Access())
	token := issuer.Token("admins", claims{"realm": claims{"roles": []string{"viewers"}}, "mail.test/name": "bob"})
	expect(t, who(t, gate, token), "^oidc:bob viewer$")
}

func TestIssuerAwayAndNewKeys(t *testing.T) {
	issuer := testbed.StartIssuer(t)
	realm := testbed.NewRealm(t, issuer.Section())
	issuer.Away.Store(true)
	gate, log := open(t, realm.Access())
	away := regexp.QuoteMeta(access.ErrIssuerAway.Error())
	await := func(token, want string) {
		t.Helper()
		testenv.Eventually(t, func() error {
			if got := who(t, gate, token); !regexp.MustCompile(want).MatchString(got) {
				return errors.New(got)
			}
			return nil
		})
	}
	first := issuer.Token("admins", nil)
	expect(t, who(t, gate, first), away)
	expect(t, log.String(), "cannot get the keys.*maintenance")
	issuer.Away.Store(false)
	expect(t, who(t, gate, first), "oidc:alice admin")

	// Its keys outlast both an outage and a change to the file.
	issuer.Away.Store(true)
	write(t, realm.AuthFile, strings.Replace(issuer.Section(), "admins: admin", "admins: viewer", 1))
	await(first, "oidc:alice viewer")
	issuer.Rotate()
	second := issuer.Token("operators", nil)
	expect(t, who(t, gate, second), away)

	issuer.Away.Store(false)
	await(second, "oidc:alice operator")
	await(first, "failed to verify")
}

func TestExposure(t *testing.T) {
	both := testbed.NewRealm(t, "").Access()
	nobody := filepath.Join(t.TempDir(), "auth.yaml")
	write(t, nobody, "{}")
	for _, c := range []struct {
		config   access.Config
		ip, want string
	}{
		{access.Config{}, "127.8.0.1", "<nil>"},
		{access.Config{}, "::1", "<nil>"},
		{access.Config{}, "0.0.0.0", `^--grpc-listen 0.0.0.0:9339 is not on loopback, so it needs TLS .* and authentication .* --insecure`},
		{access.Config{}, "::", "not on loopback"},
		{access.Config{TLS: both.TLS}, "192.0.2.1", `needs authentication \(--auth-file\);`},
		{access.Config{AuthFile: nobody}, "192.0.2.1", `needs TLS \(--tls-cert, --tls-key\);`},
		{both, "192.0.2.1", "<nil>"},
		{access.Config{Insecure: true}, "192.0.2.1", "<nil>.*WARN.*exposed without TLS"},
	} {
		gate, log := open(t, c.config)
		err := gate.CheckListener("--grpc-listen", &net.TCPAddr{IP: net.ParseIP(c.ip), Port: 9339})
		expect(t, fmt.Sprint(err, log), c.want)
	}

	gate, _ := open(t, access.Config{AuthFile: nobody, Insecure: true})
	expect(t, who(t, gate, ""), "is required")
}
