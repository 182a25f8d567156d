// Origin serves synthetic objects over HTTP and FastCGI. It is "cachetwin origin".
package main

import (
	"os"

	"github.com/cachetwin/cachetwin/internal/cli"
)

func main() { os.Exit(cli.Main("origin")) }
