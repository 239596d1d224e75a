// Command controller is the Regent PCE.
package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/spf13/pflag"
	_ "golang.org/x/crypto/x509roots/fallback" // the image has no authorities of its own, which OIDC needs

	"github.com/regent-pce/regent/internal/service"
	"github.com/regent-pce/regent/internal/version"
)

func main() {
	// It is no ordinary flag, or $REGENT_VERSION would set it.
	if slices.Contains(os.Args[1:], "--version") {
		fmt.Println("controller version", version.String())
		return
	}
	opts, err := parseOptions(os.Args[1:], os.LookupEnv, os.Stdout)
	switch {
	case errors.Is(err, pflag.ErrHelp):
		return
	case err != nil:
		fmt.Fprintln(os.Stderr, "controller:", err)
		os.Exit(2)
	}
	opts.Logger = newLogger(os.Stderr, opts.logFormat, opts.logLevel)
	captureLibraries(opts.Logger)
	if os.Getenv("GOGC") == "" {
		paceCollector()
	}
	if err := run(opts); err != nil && !errors.Is(err, context.Canceled) {
		if opts.logFormat == logJSON {
			opts.Logger.Error("Regent has failed", "error", err)
		} else {
			fmt.Fprintln(os.Stderr, "controller:", err)
		}
		os.Exit(1)
	}
}

func run(opts options) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once

	replica, err := service.Start(ctx, opts.Config)
	if err != nil {
		return err
	}
	where := slog.String("data_dir", opts.DataDir)
	if len(opts.EtcdEndpoints) > 0 {
		where = slog.Any("etcd", opts.EtcdEndpoints)
	}
	opts.Logger.Info("Regent is listening", "version", version.String(), "name", opts.Name, "pcep", replica.PCEPAddr(), "grpc", replica.GRPCAddr(), "http", replica.HTTPAddr(), where)
	if opts.addressFile != "" {
		if err := writeAddresses(opts.addressFile, replica); err != nil {
			return errors.Join(err, replica.Close())
		}
	}
	return replica.Wait()
}

// writeAddresses renames the file into place, so that whoever sees it sees all of it.
func writeAddresses(path string, replica *service.Service) error {
	content := fmt.Appendf(nil, "pcep %s\ngrpc %s\nhttp %s\n", replica.PCEPAddr(), replica.GRPCAddr(), replica.HTTPAddr())
	if err := os.WriteFile(path+".new", content, 0o644); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}
