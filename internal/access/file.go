package access

import (
	"cmp"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net/url"
	"path/filepath"
	"strings"

	"github.com/regent-pce/regent/internal/credential"
	"github.com/regent-pce/regent/internal/manifest/source"
)

// minTokenLength keeps a token from being guessed, since attempts are not limited.
const minTokenLength = 16

// An authFile is read again and again, one time after another.
type authFile struct {
	path                 string
	logger               *slog.Logger
	verifiesCertificates bool
	last                 *directory // nil until it has been read
}

type parser struct {
	*authFile
	*source.Reader
	files *credential.Files
}

func (f *authFile) load(files *credential.Files) (*directory, error) {
	data, err := files.Read(f.path)
	if err != nil {
		return nil, err
	}
	p := parser{f, &source.Reader{File: f.path}, files}
	var d *directory
	for document := range p.Documents(p.Decode(data)) {
		if d != nil {
			p.FaultAt(document.Line, "a second document starts here, and only one is expected")
		}
		d = p.directory(document)
	}
	if d == nil && p.Faults() == 0 {
		// An editor may be halfway through saving it.
		p.FaultAt(1, `the file is empty; to admit nobody, write "{}"`)
	}
	if p.Faults() > 0 {
		return nil, p.Err()
	}
	f.last = d
	return d, nil
}

func (p parser) directory(v *source.Value) *directory {
	p.Fields(v, nil, "certificates", "tokens", "oidc", "replicas")
	d := &directory{certificates: map[string]Role{}, tokens: map[[sha256.Size]byte]Caller{}}
	for _, item := range p.List(v.Get("certificates")) {
		p.Fields(item, []string{"name", "role"})
		name := p.word(item.Get("name"))
		if d.certificates[name] != None {
			p.Fault(item, "%q is listed twice", name)
		}
		d.certificates[name] = p.role(item.Get("role"))
	}
	d.replicas = source.Each(p.Reader, v.Get("replicas"), p.word)
	if len(d.certificates)+len(d.replicas) > 0 && !p.verifiesCertificates {
		p.FaultAt(cmp.Or(v.Get("certificates"), v.Get("replicas")).Line, "no certificate can be verified without --tls-ca")
	}
	for _, item := range p.List(v.Get("tokens")) {
		p.token(d, item)
	}
	if rules := v.Get("oidc"); rules != nil && rules.Kind != source.Null {
		d.oidc = p.oidc(rules)
	}
	return d
}

func (p parser) token(d *directory, v *source.Value) {
	before := p.Faults()
	p.Fields(v, []string{"name", "role", "file"})
	caller, path := Caller{Name: "token:" + p.word(v.Get("name")), Role: p.role(v.Get("role"))}, p.file(v.Get("file"))
	if p.Faults() > before {
		return
	}
	token, err := p.files.Token(path)
	if err == nil && len(token) < minTokenLength {
		err = fmt.Errorf("the token in %s has fewer than %d characters", path, minTokenLength)
	}
	digest := sha256.Sum256([]byte(token))
	switch other, taken := d.tokens[digest]; {
	case err != nil && p.last != nil, errors.Is(err, fs.ErrNotExist):
		// Deleting its file revokes a token. That must neither keep the last good version nor stop a restart.
		p.logger.Warn("a token is refused until its file is usable", "caller", caller.Name, "error", err)
	case err != nil:
		p.Fault(v.Get("file"), "%v", err)
	case taken:
		p.Fault(v.Get("file"), "it holds the same token as %q", other.Name)
	default:
		d.tokens[digest] = caller
	}
}

func (p parser) oidc(v *source.Value) *oidcRules {
	p.Fields(v, []string{"issuer", "audience", "roles"}, "rolesClaim", "nameClaim", "ca")
	rules := &oidcRules{
		rolesClaim: cmp.Or(p.word(v.Get("rolesClaim")), "groups"), nameClaim: cmp.Or(p.word(v.Get("nameClaim")), "sub"),
		roles: map[string]Role{},
	}
	for _, member := range p.Members(v.Get("roles")) {
		p.warnOfNoBreakSpace(member, member.Key)
		rules.roles[member.Key] = p.role(member)
	}
	var authorities *x509.CertPool
	if path := p.file(v.Get("ca")); path != "" {
		var err error
		if authorities, err = p.files.Authorities(path); err != nil {
			p.Fault(v.Get("ca"), "%v", err)
		}
	}
	rules.issuer = newIssuer(p.logger, source.Parse(p.Reader, v.Get("issuer"), parseIssuer), p.word(v.Get("audience")), authorities)
	// Its keys are kept, so that editing the file while the issuer is away locks nobody out.
	if p.last != nil && p.last.oidc != nil && p.last.oidc.issuer.same(rules.issuer) {
		rules.issuer = p.last.oidc.issuer
	}
	return rules
}

func parseIssuer(s string) (string, error) {
	s = strings.TrimSpace(s)
	if u, err := url.Parse(s); err != nil || !private(u) || u.User != nil {
		return "", errors.New("expected an https:// URL, as in the tokens' iss claim")
	}
	return s, nil
}

func (p parser) role(v *source.Value) Role { return source.Parse(p.Reader, v, ParseRole) }

func (p parser) word(v *source.Value) string {
	return source.Parse(p.Reader, v, func(s string) (string, error) {
		if s = strings.TrimSpace(s); s == "" {
			return "", errors.New("is empty")
		}
		p.warnOfNoBreakSpace(v, s)
		return s, nil
	})
}

// A name that was pasted from a web page may look right and match nobody. It is not mended, since it could then match someone else.
func (p parser) warnOfNoBreakSpace(v *source.Value, name string) {
	if strings.ContainsRune(name, '\u00a0') {
		p.logger.Warn("a name has a no-break space, which does not match a plain one", "file", p.path, "line", v.Line)
	}
}

// file reads a path, which starts at the auth file's directory.
func (p parser) file(v *source.Value) string {
	path := p.word(v)
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(p.path), path)
}
