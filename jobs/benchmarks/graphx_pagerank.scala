// Loads a result into GraphX with its placement, and runs GraphX's own PageRank on it.
//
//   spark-shell --conf spark.clugp.result=RESULT -I jobs/benchmarks/graphx_pagerank.scala
//
// More settings, each under spark.clugp:
//   iterations   default 10
//   output       a new folder for Parquet with `id` and `rank`
//   baseline     a GraphX strategy, such as EdgePartition2D, to run as well and compare with
//
// Each run prints one line of JSON. Without spark.clugp.result the shell stays open, and
// `ClugpGraphX.load(spark, path)` gives you the graph.

import org.apache.spark.HashPartitioner
import org.apache.spark.graphx.{Edge, Graph, PartitionStrategy}
import org.apache.spark.scheduler.{SparkListener, SparkListenerJobEnd, SparkListenerTaskEnd}
import org.apache.spark.sql.{Column, SparkSession, functions => F, types => T}

object ClugpGraphX {
  def ids(spark: SparkSession, result: String) =
    spark.read.parquet(s"$result/vertices").select("id")

  /** GraphX needs 64-bit ids. Others are hashed, with a salt that keeps them all apart. */
  def vertexIds(spark: SparkSession, result: String): Column => Column = {
    val all = ids(spark, result)
    all.schema("id").dataType match {
      case T.ByteType | T.ShortType | T.IntegerType | T.LongType => _.cast("long")
      case idType =>
        def hashed(salt: Int)(id: Column) = F.xxhash64(F.lit(salt), id.cast(idType))
        def keepsApart(salt: Int) =
          all.groupBy(hashed(salt)(all("id"))).count.where("count > 1").isEmpty
        hashed((0 until 64).find(keepsApart).getOrElse(sys.error("the ids' hashes collide")))
    }
  }

  /** A graph whose edge partition i holds exactly partition i of the result. */
  def load(spark: SparkSession, result: String): Graph[Int, Int] = {
    val vertexId = vertexIds(spark, result)
    val report = spark.read.option("multiLine", true).json(s"$result/report")
      .select("format_version", "k", "options.src", "options.dst").head()
    require(report.getLong(0) == 1, s"$result has a newer format than this script reads")
    def end(field: Int) = vertexId(F.col("`" + report.getString(field).replace("`", "``") + "`"))
    val edges = spark.read.parquet(s"$result/edges")
      .select(F.col("partition_id").cast("int"), end(2), end(3)).rdd
      .map(row => (row.getInt(0), (row.getLong(1), row.getLong(2))))
      .partitionBy(new HashPartitioner(report.getLong(1).toInt)) // an Int hashes to itself
      .map { case (_, (src, dst)) => Edge(src, dst, 1) }
    Graph.fromEdges(edges, 1) // Graph.partitionBy would undo the placement
  }
}

/** Adds up what Spark's tasks write to shuffles. */
class ShuffleMeter(spark: SparkSession) extends SparkListener {
  private var written = 0L
  private val totals = new java.util.concurrent.ConcurrentHashMap[Int, Long]
  spark.sparkContext.addSparkListener(this)

  override def onTaskEnd(task: SparkListenerTaskEnd): Unit =
    Option(task.taskMetrics).foreach(written += _.shuffleWriteMetrics.bytesWritten)
  override def onJobEnd(job: SparkListenerJobEnd): Unit = totals.put(job.jobId, written)

  /** Events arrive late but in order, so this runs an empty job and waits to hear of its end. */
  def bytes(): Long = {
    val marker = spark.sparkContext.parallelize(Seq(0), 1).countAsync()
    marker.get()
    while (!totals.containsKey(marker.jobIds.head)) Thread.sleep(10)
    totals.get(marker.jobIds.head)
  }
}

def runPageRank(spark: SparkSession, result: String): Unit = {
  def setting(name: String) = spark.conf.getOption(s"spark.clugp.$name")
  val meter = new ShuffleMeter(spark)

  def measure(placement: String, graph: Graph[Int, Int]) = {
    val loads = graph.edges.mapPartitions(edges => Iterator(edges.size)).collect()
    graph.vertices.count() // loading is not measured
    val (before, started) = (meter.bytes(), System.nanoTime)
    val ranks = graph.staticPageRank(setting("iterations").fold(10)(_.toInt)).vertices
    ranks.count()
    val seconds = (System.nanoTime - started) / 1e9
    println(s"""{"placement": "$placement", "shuffle_bytes": ${meter.bytes() - before}, """ +
      s""""seconds": $seconds, "partition_edges": ${loads.mkString("[", ", ", "]")}}""")
    ranks
  }

  val graph = ClugpGraphX.load(spark, result)
  val ranks = measure("result", graph)
  for (output <- setting("output")) {
    val vertexId = ClugpGraphX.vertexIds(spark, result)
    val scale = ranks.count().toDouble // GraphX's ranks sum to the number of vertices
    val keyed = spark.createDataFrame(ranks.map { case (key, rank) => (key, rank / scale) })
    ClugpGraphX.ids(spark, result).withColumn("key", vertexId(F.col("id")))
      .join(keyed.toDF("key", "rank"), "key").drop("key").write.parquet(output)
  }
  for (name <- setting("baseline")) {
    measure(name, Graph.fromEdges(graph.partitionBy(PartitionStrategy.fromString(name)).edges, 1))
  }
}

for (result <- spark.conf.getOption("spark.clugp.result")) {
  // The shell itself would go on after an error, and end with status 0.
  val outcome = scala.util.Try(runPageRank(spark, result))
  outcome.failed.foreach(System.err.println)
  sys.exit(if (outcome.isSuccess) 0 else 1)
}
