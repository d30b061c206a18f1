// Submits a job with Beam's Go SDK, so that a test can compare its request with ours.
package main

import (
	"context"
	"flag"
	"log"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/pubsubio"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/options/gcpopts"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/dataflow"
)

var subscription = flag.String("subscription", "", "The subscription to read. Without one, the job is a batch.")

func main() {
	flag.Parse()
	beam.Init()
	pipeline, scope := beam.NewPipelineWithRoot()
	if *subscription == "" {
		beam.Impulse(scope)
	} else {
		options := pubsubio.ReadOptions{Subscription: *subscription, IDAttribute: "id", WithAttributes: true}
		pubsubio.Read(scope, *gcpopts.Project, options)
	}
	if _, err := dataflow.Execute(context.Background(), pipeline); err != nil {
		log.Fatal(err)
	}
}
