# Mounts a ReadWriteMany claim named `lake` at /lake, for the pods that spark-submit starts.
apiVersion: v1
kind: Pod
metadata:
  name: clugp
spec:
  # Lets the image's user write to the volume.
  securityContext:
    fsGroup: 185
  volumes:
    - name: lake
      persistentVolumeClaim:
        claimName: lake
  containers:
    - name: spark
      volumeMounts:
        - name: lake
          mountPath: /lake
