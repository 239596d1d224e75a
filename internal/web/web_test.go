package web

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func get(path, etag string) *httptest.ResponseRecorder {
	request, response := httptest.NewRequest(http.MethodGet, path, nil), httptest.NewRecorder()
	request.Header.Set("If-None-Match", etag)
	Serve(response, request)
	return response
}

func TestEveryFileIsServed(t *testing.T) {
	paths, etags := []string{"/"}, map[string]bool{}
	err := fs.WalkDir(files, "static", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && name != "static/index.html" {
			paths = append(paths, Prefix+strings.TrimPrefix(name, "static/"))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range paths {
		response := get(path, `"of an earlier release"`)
		header := response.Header()
		if response.Code != http.StatusOK || header.Get("Content-Type") == "" || header.Get("Cache-Control") != "no-cache" {
			t.Errorf("%s: %d %v", path, response.Code, header)
		}
		if csp := header.Get("Content-Security-Policy"); !strings.HasPrefix(csp, "default-src 'none';") || strings.Contains(csp, "unsafe") {
			t.Errorf("%s has the policy %q", path, csp)
		}
		if again := get(path, header.Get("ETag")); again.Code != http.StatusNotModified {
			t.Errorf("%s with its etag: %d", path, again.Code)
		}
		etags[header.Get("ETag")] = true
	}
	if len(etags) != len(paths) {
		t.Errorf("%d files have %d etags", len(paths), len(etags))
	}
}

func TestNothingElseIsServed(t *testing.T) {
	for _, name := range []string{"", "lib", "lib/", "../web.go", "package.json", "missing.js"} {
		if code := get(Prefix+name, "").Code; code != http.StatusNotFound {
			t.Errorf("%q: %d", name, code)
		}
	}
}
