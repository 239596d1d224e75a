// Package cli is pcectl. Each command has a file, and so has each kind of
// resource that get, describe and wait work on.
package cli

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/regent-pce/regent/internal/text"
	"github.com/regent-pce/regent/internal/version"
)

const defaultServer = "127.0.0.1:9339"

// An app is one run of pcectl.
type app struct {
	stdin          io.Reader
	stdout, stderr io.Writer

	given   target // by flags
	context string
	timeout time.Duration
	// timeoutGiven is set if timeout is the operator's, and not the default.
	timeoutGiven bool

	client *client // nil until a command connects
}

// Main runs pcectl as this process, and returns its exit status.
func Main() int {
	a := &app{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr}
	err := a.rootCommand().ExecuteContext(context.Background())
	if a.client != nil {
		a.client.close()
	}
	if err == nil {
		return 0
	}
	prefix := "error: "
	for line := range strings.Lines(err.Error()) {
		fmt.Fprintln(a.stderr, prefix+safe(strings.TrimSuffix(line, "\n")))
		prefix = ""
	}
	return 1
}

func (a *app) rootCommand() *cobra.Command {
	root := group("pcectl", "Control Regent, a stateful PCE",
		a.applyCommand(), a.getCommand(), a.describeCommand(), a.deleteCommand(), a.waitCommand(),
		a.pathCommand(), a.linkCommand(), a.nodeCommand(), a.topologyCommand(), a.exportCommand(), a.contextCommand(),
		a.statusCommand(), a.pauseCommand(), a.resumeCommand(), a.decodeCommand(),
		a.controlCommand(), a.handoverCommand(), a.adoptCommand(), a.reoptimizeCommand(),
		a.eventsCommand(), a.traceCommand(), a.whatIfCommand(),
	)
	root.Version, root.SilenceErrors, root.SilenceUsage = version.String(), true, true
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error { return usageError(cmd, "%v", err) })

	a.addTargetFlags(root)
	root.PersistentFlags().DurationVar(&a.timeout, "timeout", 30*time.Second, "the limit on each call and on each wait; 0 for none")
	completeFlag(root, "timeout", cobra.NoFileCompletions)
	return root
}

// group returns a command that only holds others. Cobra's own would succeed when
// given a misspelt one.
func group(name, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{
		Use:   name,
		Short: short,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return nil
			}
			names := mapSlice(cmd.Commands(), (*cobra.Command).Name)
			return usageError(cmd, "unknown command %q%s", args[0], text.DidYouMean(args[0], slices.Values(names)))
		},
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(commands...)
	return cmd
}

func usageError(cmd *cobra.Command, format string, args ...any) error {
	return fmt.Errorf("%s\nSee '%s --help'", fmt.Sprintf(format, args...), cmd.CommandPath())
}

func noArgs(cmd *cobra.Command, args []string) error {
	if len(args) > 0 {
		return usageError(cmd, "unexpected argument %q", args[0])
	}
	return nil
}

// say writes one line to standard output.
func (a *app) say(format string, args ...any) {
	fmt.Fprintln(a.stdout, safe(fmt.Sprintf(format, args...)))
}

// note writes one line to standard error.
func (a *app) note(format string, args ...any) {
	fmt.Fprintln(a.stderr, safe(fmt.Sprintf(format, args...)))
}

// limit applies --timeout.
func (a *app) limit(ctx context.Context) (context.Context, context.CancelFunc) {
	if a.timeout == 0 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, a.timeout)
}

// expired reports whether ctx has run out. gRPC can see a deadline pass a moment
// before the context does.
func expired(ctx context.Context) bool {
	deadline, ok := ctx.Deadline()
	return ok && !time.Now().Before(deadline)
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}

func mapSlice[T, U any](in []T, f func(T) U) []U {
	out := make([]U, len(in))
	for i, v := range in {
		out[i] = f(v)
	}
	return out
}
