package cli

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/manifest"
)

const (
	stdinArg  = "-"
	stdinName = "stdin"
)

var manifestExtensions = []string{"yaml", "yml", "json"}

func filenameFlag(cmd *cobra.Command, paths *[]string) {
	cmd.Flags().StringArrayVarP(paths, "filename", "f", nil, "a `FILE`, a directory, or - for standard input; may be repeated")
	completeFlag(cmd, "filename", cobra.FixedCompletions(manifestExtensions, cobra.ShellCompDirectiveFilterFileExt))
}

// readFile returns a file or standard input, and what errors should call it.
func (a *app) readFile(path string) (name string, data []byte, err error) {
	if path == stdinArg {
		data, err = io.ReadAll(a.stdin)
		return stdinName, data, err
	}
	data, err = os.ReadFile(path)
	return path, data, plainFileError(err)
}

func plainFileError(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("%s: %w", safe(e.Path), e.Err)
	}
	return err
}

// readDocuments parses files and directories, and reports the faults of all.
func (a *app) readDocuments(paths []string) ([]manifest.Document, error) {
	files, err := expandDirectories(paths)
	if err != nil {
		return nil, err
	}
	var documents []manifest.Document
	var errs []error
	for _, file := range files {
		name, data, err := a.readFile(file)
		if err == nil {
			var parsed []manifest.Document
			parsed, err = manifest.Parse(name, data)
			documents = append(documents, parsed...)
		}
		errs = append(errs, err)
	}
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	if len(documents) == 0 {
		if slices.Equal(paths, []string{stdinArg}) {
			paths = []string{stdinName}
		}
		return nil, fmt.Errorf("no resources in %s", orList(paths))
	}
	return documents, nil
}

// expandDirectories replaces each directory by the manifests directly in it,
// and names no file twice.
func expandDirectories(paths []string) ([]string, error) {
	var files []string
	seen := make(map[string]bool)
	add := func(file string) {
		if clean := filepath.Clean(file); !seen[clean] {
			seen[clean] = true
			files = append(files, file)
		}
	}
	for _, path := range paths {
		if info, err := os.Stat(path); path == stdinArg || err != nil || !info.IsDir() {
			add(path)
			continue
		}
		entries, err := os.ReadDir(path)
		if err != nil {
			return nil, plainFileError(err)
		}
		for _, entry := range entries {
			extension := strings.ToLower(strings.TrimPrefix(filepath.Ext(entry.Name()), "."))
			if !entry.IsDir() && !strings.HasPrefix(entry.Name(), ".") && slices.Contains(manifestExtensions, extension) {
				add(filepath.Join(path, entry.Name()))
			}
		}
	}
	return files, nil
}

// identify returns a resource's kind and id.
func identify(r *regentv1.Resource) (kind, string) {
	switch {
	case r.GetIntent() != nil:
		return intents, intentID(r.GetIntent())
	case r.GetPeer() != nil:
		return peers, peerID(r.GetPeer())
	case r.GetBgpPeer() != nil:
		return bgpPeers, bgpPeerID(r.GetBgpPeer())
	case r.GetDrain() != nil:
		return drains, drainID(r.GetDrain())
	case r.GetPolicy() != nil:
		return policies, policyID(r.GetPolicy())
	}
	return topology, topologyID(r.GetTopology())
}
